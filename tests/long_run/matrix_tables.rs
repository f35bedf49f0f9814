//! What the labels of a table say about its matrix.

use crate::common::verhulst_with;
use crate::{answer, assert_near, assert_says};

#[test]
fn rows_that_give_are_transposed() {
    // λ² − 1.3λ − 0.2 = 0, and there are 3/(λ − 0.5) juveniles to an adult.
    let ratio = 3.0 / ((1.3 + 2.49f64.sqrt()) / 2.0 - 0.5);
    let shares = [ratio / (1.0 + ratio), 1.0 / (1.0 + ratio)];
    for (file, flags) in [
        ("from\\to,juvenile,adult\njuvenile,0.5,0.2\nadult,3,0.8\n", ""),
        ("From / To,1,2\n1,0.5,0.2\n2,3,0.8\n", ""),
        ("stage,to J,to A\nJ,0.5,0.2\nA,3,0.8\n", ""),
        ("0.5,0.2\n3,0.8\n", "--from-rows"),
        ("to\\from,juvenile,adult\njuvenile,0.5,3\nadult,0.2,0.8\n", ""),
    ] {
        assert_near(&answer(&format!("matrix - {flags}"), file)["stable_stage"], &shares, 1e-13);
    }
    assert_says(&answer("matrix -", "from,J,A\nJ,0.5,0.2\nA,3,0.8\n")["warnings"], "--from-rows");
}

#[test]
fn a_first_entry_that_may_be_stasis_has_both_readings() {
    // As stasis, R₀ = 2·0.2/(1 − 0.5); as births, 0.5 + 2·0.2.
    let named = answer("matrix -", ",juvenile,adult\njuvenile,0.5,2\nadult,0.2,0\n");
    assert_near(&named["net_reproductive_rate"], &[0.8], 1e-14);
    assert_says(&named["warnings"], "would be 0.9");
    let bare = answer("matrix -", "0.5,2\n0.2,0\n");
    assert_near(&bare["net_reproductive_rate"], &[0.9], 1e-14);
    assert_says(
        &bare["warnings"],
        "would be 0.8 if the first entry, 0.5, were those that stay in the first stage (--births 1:2)",
    );
    assert_near(&answer("matrix - --births 1:2", "0.5,2\n0.2,0\n")["net_reproductive_rate"], &[0.8], 1e-14);
}

#[test]
fn a_life_table_is_refused_by_name() {
    for file in
        ["x,lx,mx\n0,1,0\n1,0.5,2\n2,0.2,3\n", "age,l(x),m(x)\n0,1,0\n1,0.5,2\n", "lx,1,0.5\nmx,0,2\n"]
    {
        verhulst_with("matrix -", file).fails(2, "is a life table");
    }
}
