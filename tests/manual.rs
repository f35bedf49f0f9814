//! Runs the `verhulst` commands in the README and the manual, each page in a folder that holds only `examples`.
//! A block whose fence names a file, as in ```` ```pop sir.pop ````, is saved under that name first.
#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

fn pages() -> Vec<PathBuf> {
    let manual = fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path());
    manual
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain(["README.md".into()])
        .collect()
}

/// What went wrong on a page, and how many commands it has.
fn follow(page: &Path) -> (Vec<String>, usize) {
    let (text, folder) = (fs::read_to_string(page).unwrap(), tempfile::tempdir().unwrap());
    let binary = Path::new(env!("CARGO_BIN_EXE_verhulst"));
    let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
    std::os::unix::fs::symlink(Path::new("examples").canonicalize().unwrap(), folder.path().join("examples"))
        .unwrap();
    let (mut faults, mut count) = (Vec::new(), 0);
    for block in text.split("\n```").skip(1).step_by(2) {
        let (fence, body) = block.split_once('\n').unwrap_or_default();
        match fence.split_whitespace().collect::<Vec<_>>()[..] {
            [_, name] => fs::write(folder.path().join(name), format!("{body}\n")).unwrap(),
            ["sh"] => {
                for line in body.replace("\\\n", " ").lines().filter(|line| line.starts_with("verhulst ")) {
                    let mut shell = Command::new("bash");
                    shell.args(["-o", "pipefail", "-c", line]).env("PATH", &path).current_dir(folder.path());
                    let output = shell.stdin(Stdio::null()).stdout(Stdio::null()).output().unwrap();
                    count += 1;
                    if !output.status.success() {
                        faults.push(format!(
                            "{}: {line}\n{}",
                            page.display(),
                            String::from_utf8_lossy(&output.stderr)
                        ));
                    }
                }
            }
            _ => {}
        }
    }
    (faults, count)
}

#[test]
fn the_commands_in_the_manual_run() {
    use rayon::prelude::*;
    let (faults, counts): (Vec<_>, Vec<usize>) = pages().par_iter().map(|page| follow(page)).unzip();
    assert!(faults.concat().is_empty(), "{}", faults.concat().join("\n"));
    assert!(counts.iter().sum::<usize>() > 20);
}

#[test]
fn links_lead_somewhere_and_the_readme_lists_every_page() {
    let readme = fs::read_to_string("README.md").unwrap();
    for page in pages() {
        assert!(
            page == Path::new("README.md") || readme.contains(page.to_str().unwrap()),
            "{}",
            page.display()
        );
        let text = fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in
            targets.filter(|target| [".md", ".svg", ".png"].iter().any(|ending| target.ends_with(ending)))
        {
            assert!(page.with_file_name(target).exists(), "{} links to {target}", page.display());
        }
    }
}
