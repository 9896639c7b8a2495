//! Each bytecode pass, seen through the disassembly, beside what `--opt 0` gives.

use sbvm::{Compiler, Sources};

/// The disassembly without and with the passes, and without comments.
fn listings(source: &str) -> [String; 2] {
    [false, true].map(|optimize| {
        let compiled =
            Compiler::new().optimize(optimize).compile(Sources::new().add("world.sb", source));
        let listing = compiled.unwrap().output.disassembly().to_string();
        listing.lines().map(|line| line.split("  ;").next().unwrap().to_owned() + "\n").collect()
    })
}

fn of_tree(tree: &str) -> [String; 2] {
    listings(&format!(
        "character Ida {{ coins: 3, heat: 0.5, wet: 0.1, uses behaviors: [{{ tree: Main }}] }} behavior Main {{ {tree} }}"
    ))
}

fn counts(listings: &[String; 2], text: &str) -> [usize; 2] {
    listings.each_ref().map(|listing| listing.matches(text).count())
}

#[test]
fn constants_are_folded() {
    let listings = of_tree("if(coins < 2 * 3 + 4 and 1.5 < 2.5) { Wave }");
    assert_eq!(counts(&listings, "arith"), [2, 0]);
    assert_eq!(counts(&listings, "cmp.float"), [1, 0]);
    assert!(listings[1].contains("cmp.int.lt f0, coins, 10\n"), "{}", listings[1]);
}

#[test]
fn dead_branches_have_no_code() {
    let listings =
        of_tree("choose { if(1 > 2) { Never } then { if(false) Nor } Wave, if(true) Unreached }");
    assert_eq!(counts(&listings, "Wave"), [1, 1]);
    for dead in ["Never", "Nor", "Unreached"] {
        assert_eq!(counts(&listings, dead), [1, 0], "{dead}");
    }
    assert_eq!(counts(&listings, "sense ")[1], 0);
}

#[test]
fn subexpressions_are_shared_within_a_clause() {
    let listings = of_tree(
        "choose { if(heat * wet > 0.2 and heat * wet < 0.4) { A } if(heat * wet > 0.9) { B } }",
    );
    assert_eq!(counts(&listings, "arith.float.mul"), [3, 2]);
}

#[test]
fn equal_conditions_share_a_plane() {
    let listings = of_tree("choose { if(coins > 5) { A } if(coins > 5) { B } }");
    assert_eq!(counts(&listings, " put "), [2, 1]);
}

#[test]
fn a_comparison_yields_its_mask_at_once() {
    let [plain, fused] = of_tree("if(coins < 20) { Wave }");
    assert!(plain.contains("select.int v0, f0, 1, 0"), "{plain}");
    assert!(
        fused.contains("sense s0:\n     0  cmp.int.lt f0, coins, 20\n     1  put p2, f0\n  walk:"),
        "{fused}"
    );
}

#[test]
fn state_is_packed_to_the_bits_that_it_needs() {
    // Two planes for the action, and three to count to five.
    let [plain, packed] = of_tree("repeat(5) { Wave }");
    assert!(plain.contains("Main (unit 0): 34 planes"), "{plain}");
    assert!(packed.contains("Main (unit 0): 5 planes"), "{packed}");
}

#[test]
fn a_success_that_ends_the_walk_is_not_remembered() {
    assert_eq!(counts(&of_tree("then { A, choose { B, C } }"), "retain"), [1, 0]);
    assert_eq!(counts(&of_tree("then { choose { B, C } A }"), "retain"), [1, 1]);
}

#[test]
fn a_subtree_is_jumped_over_once() {
    let listings = of_tree("then { if(coins > 5) choose { then { A, B } C } }");
    assert_eq!(counts(&listings, "skip"), [0, 1]);
}

#[test]
fn shapes_that_differ_only_in_unread_fields_share_code() {
    let listings = listings(
        "character Ida { coins: 3, uses behaviors: [{ tree: Main }] }
         character Ned { age: 40, coins: 9, motto: \"hm\", uses behaviors: [{ tree: Main }] }
         behavior Main { if(coins > 5) { Wave } }",
    );
    assert_eq!(counts(&listings, "behavior Main"), [2, 1]);
    assert_eq!(counts(&listings, "normal   Main (unit 0)"), [1, 2]);
}

#[test]
fn a_condition_is_split_where_its_operands_go_stale_apart() {
    let listings = of_tree("if(coins > 1 and coins < 9 and not (heat > 0.2 or wet > 0.3)) { A }");
    assert_eq!(counts(&listings, " test "), [1, 3]);
    assert_eq!(counts(&listings, " and "), [2, 1]);
}

fn of_neighbours(condition: &str) -> [String; 2] {
    listings(&format!(
        "enum Mood {{ calm, cross }}
         template Folk {{ coins: 3, mood: Mood, pal: entity, near: [entity], uses behaviors: Main }}
         behavior Main {{ if({condition}) {{ Wave }} }}"
    ))
}

#[test]
fn a_member_is_compared_with_a_constant_at_its_owner() {
    let [plain, optimised] = of_neighbours("3 < pal.coins");
    assert!(plain.contains("member.int v0, pal, .coins"), "{plain}");
    assert!(optimised.contains("fact f0, pal, .coins gt 3"), "{optimised}");
    assert!(of_neighbours("pal.mood is cross")[1].contains("fact f0, pal, .mood eq \"cross\""));
    assert_eq!(counts(&of_neighbours("pal.coins < coins"), " fact "), [0, 0]);
}

#[test]
fn a_member_has_only_so_many_facts() {
    let tests: Vec<_> = (0..20).map(|coins| format!("pal.coins == {coins}")).collect();
    assert_eq!(counts(&of_neighbours(&tests.join(" or ")), " fact "), [0, 8]);
}

#[test]
fn a_costly_operand_runs_only_where_it_decides() {
    let costly = of_neighbours("exists one in near: one.coins > 3 and one.pal.coins > 3");
    assert_eq!(counts(&costly, " when "), [0, 1]);
    let cheap = of_neighbours("exists one in near: one.coins > 3 and one != pal");
    assert_eq!(counts(&cheap, " when "), [0, 0]);
}

#[test]
fn a_large_branch_is_forgotten_only_for_those_who_have_left_it() {
    let branch = |actions| {
        of_tree(&format!(
            "choose {{ if(coins > 5) {{ then {{ {} }} }} Wait }}",
            "Row ".repeat(actions)
        ))
    };
    assert_eq!(counts(&branch(4), "forget"), [0, 0]);
    let [_, tracked] = branch(20);
    assert!(
        tracked.contains("forget")
            && tracked.lines().all(|it| !it.contains("skip") || it.contains(", -, ")),
        "{tracked}"
    );
}
