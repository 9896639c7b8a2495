//! Users' text in messages.

use sbvm_base::text::{Plain, nearest};

#[test]
fn ordinary_text_is_shown_as_it_is() {
    assert_eq!(Plain("Zoë \"the\" 猫").to_string(), "Zoë \"the\" 猫");
    assert_eq!(format!("{:>5}", Plain("Bo")), "   Bo");
}

#[test]
fn text_cannot_steer_the_terminal() {
    assert_eq!(Plain("é\n\x1b[2J\u{202e}").to_string(), r"é\n\u{1b}[2J\u{202e}");
}

#[test]
fn a_slip_finds_the_closest_name() {
    let names = ["hunger", "anger", "health"];
    assert_eq!(nearest("hungre", names), Some("hunger"));
    assert_eq!(nearest("HEALTH", names), Some("health"));
}

#[test]
fn a_tie_does_not_depend_on_the_order_of_the_candidates() {
    assert_eq!(nearest("cat", ["cot", "bat"]), Some("bat"));
    assert_eq!(nearest("cat", ["bat", "cot"]), Some("bat"));
}

#[test]
fn nothing_far_fetched_is_suggested() {
    assert_eq!(nearest("gold", ["gold", "mood"]), None);
    assert_eq!(nearest("x", ["y"]), None);
    assert_eq!(nearest(&"a".repeat(65), ["a".repeat(66).as_str()]), None);
}
