//! The analyses of the long run, through the command: `lyapunov`, `rhythm`, `matrix` and `cohorts`.

#[path = "../common/mod.rs"]
mod common;

mod cohorts;
mod endings;
mod lyapunov;
mod matrix;
mod matrix_tables;
mod rhythm;
mod verdicts;

use common::{answer, assert_near, assert_says, numbers};

#[test]
fn every_kind_of_answer_has_a_figure() {
    let folder = tempfile::tempdir().unwrap();
    for line in [
        "lyapunov ricker --to 500",
        "lyapunov sir",
        "lyapunov logistic-map --set a=2 --set x=0.5 --to 100",
        "rhythm cryptic --to 1000",
        "rhythm sir",
        "rhythm logistic-map --set a=3.8282 --to 3000",
        "matrix tortoise",
        "matrix sir",
        "cohorts cicada-13",
        "cohorts semelparous --set s[3]=1",
        "sweep predator-prey --vary K=2:5:3 --measure rhythm",
        "sweep ricker --vary r=1:3:3 --vary x=0.1,0.2 --measure rhythm --to 200",
    ] {
        common::verhulst_in(folder.path(), &format!("{line} --plot figure.svg"), b"").ok();
        assert!(
            std::fs::read_to_string(folder.path().join("figure.svg")).unwrap().contains("<svg"),
            "{line}"
        );
    }
}

#[test]
fn a_model_in_space_is_sent_to_its_own_commands() {
    let model = "space x in -5..5 step 1\ninit N = 1\nN(t+1) = disperse(2*N/(1 + N), gaussian(1))";
    for command in ["lyapunov", "rhythm", "matrix", "cohorts"] {
        common::verhulst_with(&format!("{command} -"), model).fails(2, "verhulst spread");
    }
}
