use verhulst_table::decode;

use crate::{assert_all, assert_says, points, read};

const HARES: &str = "1900:30.5 1901:1200 1902:7";

#[test]
fn ordinary_files_read_like_the_clean_one() {
    let files = [
        "year,hare\n1900,30.5\n1901,1200\n1902,7\n",
        "\u{feff}YEAR , Hare \r\n1900, 30.5\r\n\r\n1901, \"1,200\"\r1902, 7",
        "Year;Hare (pelts)\n1900;30,5\n1901;1.200\n1902;7\n;\n",
        "sep=;\nyear;hare;\n1900;30,5;\n1901;1 200;\n1902;7;\n",
        "year\thare\n1900\t3.05E1\n1901\t1'200\n1902\t７\n",
        "year\thare\n1900\t\t30.5\n1901\t\t1200\n1902\t7\n",
        "Pelts traded by the company\n  year   hare [n]\n  1900   30.5\n  1901   1200\n  1902   7\n",
        "year hare\n1900 30,5\n1901 1200\n1902 7\n",
        "year  snow depth  hare\n1900  1  30.5\n1901  2  1200\n1902  3  7\n",
        "# saved by \"a script\n# year hare\n1900 30.5\n1901 1.2D+03\n1902 7\n",
        "```\n| year | hare |\n|---|--:|\n| 1900 | 30.5 |\n| 1901 | 1200 |\n| 1902 | 7 |\n```\n",
        "\"year\" \"hare\"\n\"1\" 1900 30.5\n\"2\" 1901 1200\n\"3\" 1902 7\n",
        "\"\",\"year\",\"hare\"\n1,1900,30.5\n2,1901,1200\n3,1902,7\n",
        "Source,Archive\nExported,2024-01-31\nRows,3\n\nyear,hare\n1900,30.5\n1901,1200\n1902,7\nTotal,1237.5\n",
        "Rows,3\nVersion,2\n\nsite,year,hare\nA,1900,30.5\nA,1901,1200\nA,1902,7\n\nSource: archive, 1953\n",
        "Pelts,\nyear,hare\nyr,pelts/km2\n1900,30.5\nyear,hare\n1901,1200\n1902,7\n\"Note: two\nlines\"\n",
        "year,hare\n-,-\n1900,30.5\n1901,1200\n1902,7\n",
        "When,Counts\nyear,hare\n1900,30.5\n1901,1200\n1902,7\n",
        "hare,note,year\n30.5,\"wet; cold, dark\",1900\n1200,,1901\n7,\"5\"\" of snow\",1902\n",
        "Title\n,hare\n1900,30.5\n\u{3000}01,1200\n\u{3000}02,7\n",
        "year,hare_thousands\n1900,30.5\n1901,1200\n1902,7\n",
        "lynx,hare,\n3,30.5,1900\n2,1200,01\n1,7,02\n",
        "year,hare\n1900/01,30.5\n1901/02,1200\n1902/03,7\n",
        ",1900,1901,1902,species\n,1,2,3,lynx\n,30.5,1200,7,hare\n",
        "species,1900,1901,1902\nlynx,1,2,3\nhare,30.5,1200,7\n",
    ];
    assert_all(files.map(|file| (file, points(file, "", "hare"), HARES)));
}

#[test]
fn encodings_are_found_or_told() {
    let text = "year,hare\r\n1900,30.5\r\n1901,1200\r\n1902,7\r\n";
    for mark in ["", "\u{feff}"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = format!("{mark}{text}").encode_utf16().flat_map(order).collect();
            assert_eq!(points(bytes, "", "hare"), HARES);
        }
    }
    let japanese = encoding_rs::SHIFT_JIS.encode("うさぎの個体数の記録\n年,個体数\n1900,3\n1901,4\n").0;
    assert_eq!(points(&japanese, "", "個体数"), "1900:3 1901:4");
    assert_says(&read(&japanese, "").unwrap().notes().join("\n"), &["Shift_JIS", "--encoding"]);
    assert_eq!(points(b"Jahr;Bev\xf6lkerung\n1900;3\n", "", "bevölkerung"), "1900:3");
    assert_eq!(decode("m.pop", b"# \xe2\r\n", Some("cp1253")).unwrap().text, "# β\n");
    assert_says(&points(b"t,x\n1,\xff\n", "--encoding utf-8", "x"), &["line 2", "not valid UTF-8"]);
    assert_says(&points(text, "--encoding morse", "x"), &["`morse`", "shift_jis"]);
}

#[test]
fn an_open_decimal_mark_is_asked_for() {
    let file = "t;x\n1;1.234\n2;2.500\n";
    assert_says(&points(file, "", "x"), &["in.csv, line 2", "`1.234`", "--decimal"]);
    assert_eq!(points(file, "--decimal point", "x"), "1:1.234 2:2.5");
    assert_eq!(points(file, "--decimal comma", "x"), "1:1234 2:2500");
    assert_eq!(points("t;x\n0,5;1.234\n", "", "x"), "0.5:1234");
    assert_eq!(points("t,x\n1,1.234\n", "", "x"), "1:1.234");
    assert_eq!(points("t,x\n1,\"1,234\"\n2,\"0,125\"\n", "", "x"), "1:1.234 2:0.125");
    assert_eq!(points("t,x\n1,\"12,34,567\"\n2,−3\n3,7%\n", "", "x"), "1:1234567 2:-3 3:0.07");
    assert_says(&points("t\tx\n1\t1,234\n", "", "x"), &["`1,234`", "--decimal"]);
    assert_says(&points("t;x\n1;1,5\n", "--decimal point", "x"), &["`1,5`", "--decimal"]);
}

#[test]
fn gaps_stay_and_are_reported() {
    let file = "t,x\n1,NA\n2,\n3,#N/A\n4,-999.0\n5\n6,2\n7,..\n";
    assert_eq!(points(file, "--missing -999", "x"), "1:_ 2:_ 3:_ 4:_ 5:_ 6:2 7:_");
    assert_says(
        &read(file, "").unwrap().notes().join("\n"),
        &["`NA`", "missing on lines 2, 4, 8", "line 6: fewer"],
    );
}

#[test]
fn faults_name_the_line_the_value_and_the_option() {
    let cases: [(&str, &[&str]); 13] = [
        ("t,x\n1,about 4\n2,5\n3,6\n", &["line 2", "`about 4`", "--missing"]),
        ("t,x\n1,4\n2,5\n3,<1\n", &["line 4", "`<1`"]),
        ("t,x\n1,4\nlost,lost\n2,5\n3,6\n", &["line 3", "`lost`"]),
        ("t,x\n1,4\n2,5\nthree,6\n", &["line 4", "`three`"]),
        ("t,x\n1,4\n2,inf\n3,1\n", &["line 3", "not a finite"]),
        ("t,x\n1,4\n,5\n3,6\n", &["line 3", "time is missing", "--ignore-lines"]),
        ("t,x\n1,4\n2,1,200\n3,6\n", &["line 3", "3 cells", "quotes"]),
        ("t,x,\n1,4,\n2,1,200,\n3,6,\n", &["line 3", "3 cells"]),
        ("t,x\n1,4,5\n2,5,5\n3,6,5\n", &["line 2", "3 cells"]),
        ("t x y\n1 4 5\n2 5\n3 6 7\n", &["line 3", "2 cells"]),
        ("t,x\n1,\"4\n2,5\n", &["line 2", "quote"]),
        ("t,x\n", &["no rows"]),
        (" \n", &["empty"]),
    ];
    for (file, parts) in cases {
        assert_says(&points(file, "", "x"), parts);
    }
    assert_eq!(points(cases[2].0, "--ignore-lines 3,5-", "x"), "1:4 2:5");
}

#[test]
fn every_skipped_line_is_in_the_notes() {
    let data = read("Title\n\nt,x\n1,2\n# moved\n2,3\nSum,5\n", "").unwrap();
    assert_eq!(data.lines(), [4, 6]);
    let parts =
        ["2 rows", "header on line 3", "line 1 (above", "line 2 (empty", "line 5 (comment", "line 7 (below"];
    assert_says(&data.notes().join("\n"), &parts);
}

#[test]
fn names_match_as_closely_as_they_can() {
    let data = read("t,N,n,In Bed (boys),u[1],u[2],x (g),x (kg)\n0,1,2,3,4,5,6,7\n", "").unwrap();
    let value = |name| data.column(name).unwrap().numbers().unwrap()[0];
    assert_eq!(["N", "n", "in_bed", "u[2]", "x (kg)", "5"].map(value), [1.0, 2.0, 3.0, 5.0, 7.0, 4.0]);
    assert_eq!(data.column("inbed").unwrap().unit(), Some("boys"));
    assert!(data.find("u").unwrap().is_none());
    assert_says(&data.column("x").unwrap_err().to_string(), &["`x (g)`", "`x (kg)`"]);
    assert_says(&data.column("wolf").unwrap_err().to_string(), &["`wolf`", "`In Bed (boys)`"]);
    assert_eq!(points(",Male,,Female,\nyear,n,mass,n,mass\n1900,1,2,3,4\n", "", "female mass"), "1900:4");
}

#[test]
fn the_time_column_is_found_or_asked_for() {
    let cases = [
        ("x,Time (h)\n5,0\n6,2\n", "0:5 2:6"),
        ("T,t,x\n20,0,5\n21,2,6\n", "0:5 2:6"),
        ("rep,generation,x\n1,0,5\n1,2,6\n", "0:5 2:6"),
        ("year,day,x\n2020,0,5\n2020,2,6\n", "0:5 2:6"),
        ("when,x\n0,5\n2,6\n", "0:5 2:6"),
    ];
    assert_all(cases.map(|(file, expected)| (file, points(file, "", "x"), expected)));
    assert_eq!(points("0 5\n2 6\n", "", "2"), "0:5 2:6");
    assert_eq!(points("time,1,2\n0,5,7\n2,6,8\n", "", "2"), "0:7 2:8");
    assert_says(&points("tank,x\n1,5\n1,6\n2,4\n", "", "x"), &["--time"]);
    assert_says(&points("a,x\n3,5\n1,6\n2,6\n", "", "x"), &["--time"]);
    assert_says(&points("week,day,x\n1,1,5\n2,8,6\n", "", "x"), &["`week`, `day`", "--time"]);
    assert_eq!(points("week,day,x\n1,1,5\n2,8,6\n", "--time DAY", "x"), "1:5 8:6");
}
