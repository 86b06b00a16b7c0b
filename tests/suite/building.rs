//! The build script's use of pip.

#[path = "../../build/pip.rs"]
mod pip;

use crate::support::Folder;

const MAKE_WHEEL: &str = r#"
import zipfile
with zipfile.ZipFile('tiny-1-py3-none-any.whl', 'w') as wheel:
    wheel.writestr('tiny/library', 'here')
    wheel.writestr('tiny-1.dist-info/METADATA', 'Metadata-Version: 2.1\nName: tiny\nVersion: 1\n')
    wheel.writestr('tiny-1.dist-info/WHEEL', 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n')
    wheel.writestr('tiny-1.dist-info/RECORD', '')
"#;

#[test]
#[ignore = "needs pip"]
fn a_wheel_is_unpacked_where_pip_requires_a_virtual_environment() {
    let folder = Folder::empty();
    folder.write("make.py", MAKE_WHEEL);
    folder.write("pip.conf", "[global]\nrequire-virtualenv = true\n[install]\nuser = true\n");
    assert_eq!(folder.shell("python3 make.py").exit, 0);
    let mut command = pip::unpacking("./tiny-1-py3-none-any.whl", &folder.path().join("out")).expect("pip");
    command.current_dir(folder.path()).env("PIP_CONFIG_FILE", folder.path().join("pip.conf")).env("PIP_NO_INDEX", "1");
    let ended = command.output().expect("pip starts");
    assert!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stderr));
    assert_eq!(folder.read("out/tiny/library"), "here");
}
