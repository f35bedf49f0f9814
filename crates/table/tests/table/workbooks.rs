use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use crate::{assert_says, points};

/// A minimal xlsx file. Each sheet is CSV text, placed at B2; `@45322` is a number formatted as a date.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const SCHEMA: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |path: &str, xml: &str| {
        zip.start_file(path, SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored))
            .unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let (mut listed, mut links) = (String::new(), String::new());
    for (n, (name, text)) in sheets.iter().enumerate() {
        listed += &format!(r#"<sheet name="{name}" sheetId="{n}" r:id="s{n}"/>"#);
        links +=
            &format!(r#"<Relationship Id="s{n}" Type="{SCHEMA}/worksheet" Target="worksheets/s{n}.xml"/>"#);
        let mut rows = String::new();
        for (line, row) in text.lines().zip(2..) {
            rows += &format!(r#"<row r="{row}">"#);
            for (cell, column) in line.split(',').zip('B'..) {
                rows += &match cell.strip_prefix('@') {
                    Some(days) => format!(r#"<c r="{column}{row}" s="1"><v>{days}</v></c>"#),
                    None if cell.parse::<f64>().is_ok() => {
                        format!(r#"<c r="{column}{row}"><v>{cell}</v></c>"#)
                    }
                    None => format!(r#"<c r="{column}{row}" t="inlineStr"><is><t>{cell}</t></is></c>"#),
                };
            }
            rows += "</row>";
        }
        add(
            &format!("xl/worksheets/s{n}.xml"),
            &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        );
    }
    let root = format!(r#"<Relationship Id="w" Type="{SCHEMA}/officeDocument" Target="xl/workbook.xml"/>"#);
    add("_rels/.rels", &format!("<Relationships>{root}</Relationships>"));
    add("xl/workbook.xml", &format!(r#"<workbook xmlns:r="{SCHEMA}"><sheets>{listed}</sheets></workbook>"#));
    add("xl/_rels/workbook.xml.rels", &format!("<Relationships>{links}</Relationships>"));
    add(
        "xl/styles.xml",
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#,
    );
    zip.finish().unwrap().into_inner()
}

#[test]
fn the_sheet_with_the_table_is_read() {
    let book =
        workbook(&[("About", "Counts by the pond"), ("Counts", "Title\n\nwhen,n\n@45322,1.234\n@45324.5,7")]);
    assert_eq!(points(&book, "", "n"), "0:1.234 2.5:7");
    assert_eq!(points(&book, "--decimal comma", "n"), "0:1.234 2.5:7");
}

#[test]
fn several_tables_need_a_choice() {
    let book = workbook(&[("North", "t,n\n0,1\n1,2"), ("South", "t,n\n0,3\n1,few\n2,1")]);
    assert_says(&points(&book, "", "n"), &["`North`, `South`", "--sheet"]);
    assert_eq!(points(&book, "--sheet 1", "n"), "0:1 1:2");
    assert_says(&points(&book, "--sheet south", "n"), &["line 4", "`few`"]);
    assert_says(&points(&book[..200], "", "n"), &["workbook"]);
}
