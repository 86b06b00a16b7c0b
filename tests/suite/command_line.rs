//! The habits of a command line: pipes, colour, help, and the examples that it carries.

use crate::support::Folder;

const ESCAPE: char = '\u{1b}';

#[test]
fn every_command_has_help_with_an_example_and_a_place_in_the_manual() {
    let folder = Folder::empty();
    let [help, manual] = ["--help", "man"].map(|argument| folder.run(&[argument]).stdout);
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let commands: Vec<&str> = names.filter(|name| !["", "help"].contains(name)).collect();
    assert!(commands.contains(&"query"));
    for command in commands {
        let help = folder.run(&[command, "--help"]).stdout;
        assert!(
            help.split_once("Example").is_some_and(|(_, examples)| examples.contains(&format!("regolog {command}"))),
            "{help}"
        );
        assert!(manual.contains(&format!(".SS \"regolog {command}\"")), "{command}");
    }
}

#[test]
fn the_version_names_z3() {
    assert!(Folder::empty().run(&["--version"]).stdout.contains("(Z3 "));
}

#[test]
fn bash_completes_a_flag() {
    let script = "source <(regolog completions bash); COMP_WORDS=(regolog plan --sho); COMP_CWORD=2
        _regolog regolog --sho plan; echo ${COMPREPLY[@]}";
    assert_eq!(Folder::empty().shell(script).stdout, "--shortest\n");
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let folder = Folder::empty();
    folder.write("t.golog", "action a; action b; rigid p; proc main { repeat { choose { a; } or { b; } } }");
    let commands = [
        "regolog plan t.golog --all --max-length 13",
        "yes '{\"query\": \"p\"}' 2>/dev/null | regolog batch t.golog -",
        "regolog run t.golog 'while true { a; }'",
        "yes p 2>/dev/null | regolog repl t.golog",
    ];
    for command in commands {
        let output = folder.shell(&format!("{command} | head -n 1"));
        assert_eq!((output.stdout.lines().count(), output.stderr.as_str()), (1, ""), "{command}");
    }
}

#[test]
fn standard_input_serves_once() {
    let folder = Folder::with_examples();
    assert_eq!(folder.shell("echo 'up(6)' | regolog query theories/elevator.golog floor --history -").stdout, "6\n");
    assert_eq!(folder.shell("regolog query - floor < theories/elevator.golog").stdout, "4\n");
    assert_eq!(folder.shell("regolog query - floor --history - < theories/elevator.golog").exit, 2);
}

#[test]
fn a_usage_error_is_json_too() {
    assert_eq!(Folder::empty().json(&["plan", "t.golog", "--all"])["status"], "error");
}

#[test]
fn examples_need_no_checkout() {
    let folder = Folder::empty();
    assert_eq!(folder.json(&["plan", "example:table_fixed"])["status"], "found");
    assert!(folder.run(&["plan", "theories/elevator.golog"]).stderr.contains("example:elevator"));
    assert!(folder.run(&["plan", "example:elevater"]).stderr.contains("did you mean `elevator`"));
    let script = "mkdir theories; echo mine > theories/bomb.golog; regolog examples --save >&2
        regolog check theories/table_fixed.golog; cat theories/bomb.golog";
    assert_eq!(folder.shell(script).stdout, "ok\nmine\n");
}

#[test]
#[ignore = "needs util-linux's script"]
fn colour_and_progress_are_only_for_a_terminal() {
    let folder = Folder::empty();
    folder.write("t.golog", "fluent n: Int; action up { effect n := n + 2; } initially n = 0;");
    let in_terminal = |command: &str| folder.shell(&format!("TERM=xterm script -qec \"{command}\" /dev/null")).stdout;
    assert!(in_terminal("regolog check t.golog").contains(ESCAPE));
    assert!(!in_terminal("NO_COLOR=1 regolog check t.golog").contains(ESCAPE));
    let endless = "regolog plan t.golog 'repeat { up; } test n = 7' --timeout 2";
    assert!(in_terminal(endless).contains(" MB: "));
    let piped = folder.shell(endless);
    assert!(piped.stderr.is_empty() && !piped.stdout.contains(ESCAPE));
}
