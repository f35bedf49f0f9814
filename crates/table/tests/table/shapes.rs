use crate::{assert_says, points, read};

const WIDE: &str = "Updated,2020-01-01\n\nName,Code,Kind,1990 [YR1990],1991 [YR1991],\n\
    Isle,ISL,birds,1,2,\nIsle,ISL,seals,3,,\nCape,CAP,birds,1600,1700,\n";
const LONG: &str = "day,tank,species,n\n0,A,prey,9\n0,A,wolf,2\n1,A,prey,8\n0,B,prey,7\n0,B,wolf,1\n";

#[test]
fn years_across_become_a_time_column() {
    assert_eq!(points(WIDE, "--row cap", "Cape"), "1990:1600 1991:1700");
    assert_eq!(points(WIDE, "--row code=ISL --row kind=seals", "2"), "1990:3 1991:_");
    assert_eq!(points(WIDE, "--row Isle", "birds"), "1990:1 1991:2");
    assert_says(
        &read(WIDE, "").unwrap().only_series("--column").unwrap_err().to_string(),
        &["3 series", "--row"],
    );
    assert_says(&points(WIDE, "--row Ilse", "2"), &["`Ilse`", "`Isle`"]);
    assert_eq!(points("well,0,0.5,2\nA1,1,2,4\n", "--across", "A1"), "0:1 0.5:2 2:4");
    assert_eq!(points("Year,1990,2000\nCount,1600,1700\n", "", "count"), "1990:1600 2000:1700");
}

#[test]
fn counts_that_look_like_years_are_not_a_header() {
    assert_eq!(points("site,year,n\nA,1990,2000\nA,1991,5\n", "", "n"), "1990:2000 1991:5");
    assert_eq!(points("year,a,b\n1900,1950,2000\n1901,3,4\n", "", "b"), "1900:2000 1901:4");
    assert_eq!(points("1900,1950,2000\n1901,3,4\n1902,3,5\n", "", "3"), "1900:2000 1901:4 1902:5");
}

#[test]
fn long_format_is_spread() {
    assert_eq!(points(LONG, "--names-from species", "wolf"), "0:2 1:_ 0:1");
    assert_eq!(points(LONG, "--names-from 3 --values-from n --time 1 --row B", "prey"), "0:7");
    assert_says(&points(LONG, "", "wolf"), &["`species`", "--names-from"]);
    let data = read(LONG, "").unwrap().spread_for(&["Prey", "Wolf"]).unwrap();
    assert_eq!(data.column("tank").unwrap().groups(), [("A", vec![0, 1]), ("B", vec![2])]);
    assert_eq!(data.column("wolf").unwrap().lines(), [3, 4, 6]);
    assert_eq!(points("t,name,value\n0,a,1\n0,a,2\n0,b,3\n", "--names-from name", "a"), "0:1 0:2");
}
