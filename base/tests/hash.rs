//! Files and saved games depend on these values: a failure here breaks them all.

use sbvm_base::hash::{combine, draw, float_between, int_between, mix, name_key, site};

#[test]
fn hashes_never_change() {
    assert_eq!(mix(1), 0x5692_161d_100b_05e5);
    assert_eq!(combine(0, 0), 0xe220_a839_7b1d_cdaf);
    assert_eq!(combine(1, 2), 0xe4d9_7177_1b65_2c20);
    assert_eq!(name_key(""), 0xcbf2_9ce4_8422_2325);
    assert_eq!(name_key("für"), 0x9767_0076_1024_6bec);
    assert_eq!(site("Patrol", 3, 1), 0x9e03_0f87_80cd_324c);
    assert_eq!(draw(1, 2, 3, 4), 0x3118_6e62_b666_1813);
}

#[test]
fn int_draws_span_both_bounds() {
    let bits = [0, 1 << 63, u64::MAX];
    assert_eq!(bits.map(|bits| int_between(bits, -2, 2)), [-2, 0, 2]);
    assert_eq!(bits.map(|bits| int_between(bits, 7, 7)), [7; 3]);
    assert_eq!(bits.map(|bits| int_between(bits, i64::MIN, i64::MAX)), [i64::MIN, 0, i64::MAX]);
}

#[test]
fn float_draws_stay_within_any_finite_bounds() {
    assert_eq!([0, 1 << 62, 1 << 63].map(|bits| float_between(bits, 1.0, 3.0)), [1.0, 1.5, 2.0]);
    for bits in (0..1000).map(mix).chain([u64::MAX]) {
        assert!(float_between(bits, f64::MIN, f64::MAX).is_finite());
        assert_eq!(float_between(bits, 0.1, 0.1), 0.1);
    }
}
