//! `sbvm fmt`. The `ide` crate tests the layout.

use crate::harness::{Desk, assert_has, repository};

#[test]
fn it_formats_what_it_can_and_leaves_the_rest() {
    let (desk, untidy, broken) = (Desk::new(), "template  T{a:1,b:Missing}", "template  T{a 1}");
    desk.write("a.sb", broken).write("sub/b.sb", untidy).write("sbvm.toml", "checks=[ ]");
    let ran = desk.run("fmt sub --check");
    assert_eq!((ran.code, ran.out.trim(), &*desk.text("sub/b.sb")), (Some(1), "sub/b.sb", untidy));

    assert_has(&desk.refused("fmt"), "a.sb:1:15");
    assert_eq!(desk.text("sub/b.sb"), "template T { a: 1, b: Missing }\n");
    assert_eq!([desk.text("a.sb"), desk.text("sbvm.toml")], [broken, "checks=[ ]"]);
    assert_eq!(desk.ok("fmt sub/b.sb --check") + &desk.ok("fmt sub"), "");
    assert_has(&desk.refused("fmt nothing.sb"), "nothing.sb");
}

#[test]
fn our_own_worlds_are_formatted() {
    for folder in
        ["benches/army", "benches/colony", "benches/workloads", "examples", "fuzz/seeds", "src"]
    {
        Desk::new().ok(&format!("fmt --check '{}'", repository().join(folder).display()));
    }
}
