use std::fs;
use std::io::Read;
use std::process::{Command, Stdio};

use crate::common::{verhulst, verhulst_in, verhulst_with};

#[test]
fn models_read_the_same_however_they_were_saved() {
    let (folder, text) =
        (tempfile::tempdir().unwrap(), "# Décroissance\nparam β = 2\ninit x = 1\nx' = -β*x\n");
    let clean = verhulst_with("run - --to 1", text).ok().out;
    let windows = format!(
        "\u{feff}{}",
        text.replace('\n', "\r\n").replace('-', "−").replace('*', "×").replace('\'', "′")
    );
    let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    for bytes in [
        windows.clone().into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        utf16(u16::to_le_bytes)[2..].to_vec(),
    ] {
        fs::write(folder.path().join("model.pop"), bytes).unwrap();
        assert_eq!(verhulst_in(folder.path(), "run model.pop --to 1", b"").ok().out, clean);
    }
}

#[test]
fn tables_are_found_beside_the_model() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("study")).unwrap();
    fs::write(folder.path().join("study/a.csv"), "0,2.5\n0.5,0\n").unwrap();
    let model = |n| {
        format!(
            "index i, j in 1..{n}\nparam a[i,j] = table(\"a.csv\")\ninit u[i] = i\nu[i](t+1) = sum(j, a[i,j]*u[j])"
        )
    };
    fs::write(folder.path().join("study/m.pop"), model(2)).unwrap();
    assert_eq!(
        verhulst_in(folder.path(), "run study/m.pop --to 1", b"").ok().out,
        "t,u[1],u[2]\n0,1,2\n1,5,0.5\n"
    );
    fs::write(folder.path().join("study/m.pop"), model(3)).unwrap();
    verhulst_in(folder.path(), "run study/m.pop", b"").fails(2, "holds 2 × 2 numbers, but `a` needs 3 × 3");
}

#[test]
fn figures_come_in_three_formats() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("counts.csv"), "\u{feff}time[s],X\n0,1\n5,1.4\n").unwrap();
    for (line, file, magic) in [
        ("run predator-prey --data counts.csv --log", "a.svg", &b"<svg"[..]),
        ("sweep ricker --vary r=1:3:20 --measure orbit", "b.png", b"\x89PNG"),
        ("sweep ricker --vary r=1:3:20 --vary x=0.1,1 --measure lyapunov", "c.pdf", b"%PDF"),
    ] {
        verhulst_in(folder.path(), &format!("{line} --plot {file}"), b"").ok();
        assert!(
            fs::read(folder.path().join(file)).unwrap()[..200].windows(4).any(|bytes| bytes == magic),
            "{file}"
        );
    }
    assert!(fs::read_to_string(folder.path().join("a.svg")).unwrap().contains("X, observed"));
    verhulst("check ricker --plot x.svg").fails(2, "draws no figure");
}

#[test]
fn a_failed_run_leaves_an_existing_file_alone() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("out.csv"), "precious").unwrap();
    verhulst_in(folder.path(), "run - --to 2 -o out.csv", b"init x = 1\nx' = x^2")
        .fails(1, "out.partial.csv");
    assert_eq!(fs::read_to_string(folder.path().join("out.csv")).unwrap(), "precious");
    assert!(fs::read_to_string(folder.path().join("out.partial.csv")).unwrap().starts_with("t,x\n0,1\n"));
    verhulst_in(folder.path(), "run ricker --to 0 -o out.csv", b"").ok();
    assert_eq!(fs::read_to_string(folder.path().join("out.csv")).unwrap(), "t,x\n0,0.5\n");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let arguments = "sweep ricker --vary r=1:2:1000000000 --to 1".split(' ');
    let mut child = Command::new(env!("CARGO_BIN_EXE_verhulst"))
        .args(arguments)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}
