//! Numbers as people write them.
//!
//! Terms and values are printed with fractions, since JSON, journals, the protocol and the library's results are spelt
//! so. Text on its way to a person goes through `with_decimals`, which never changes what it means.

use num_bigint::BigUint;
use num_traits::{One, Zero};

/// A longer number could not be read back.
const MAX_DIGITS: usize = 10_000;

/// The text with each fraction that has a finite decimal expansion written as that: `201/10` becomes `20.1`, and `1/3`
/// stays. So does whatever only looks like a fraction, as in `runs/1/2`, `1/2/2026` or `x / 1/2`.
pub fn with_decimals(text: &str) -> String {
    let (mut result, mut done) = (String::with_capacity(text.len()), 0);
    let is_digit = |letter: char| letter.is_ascii_digit();
    for (slash, _) in text.match_indices('/') {
        let (before, after) =
            (text[..slash].trim_end_matches(is_digit), text[slash + 1..].trim_start_matches(is_digit));
        let (start, end) = (before.len(), text.len() - after.len());
        if may_precede_a_number(before)
            && may_follow_a_number(after)
            && let Some(decimal) = decimal(&text[start..slash], &text[slash + 1..end])
        {
            result.extend([&text[done..start], &decimal]);
            done = end;
        }
    }
    result + &text[done..]
}

fn may_precede_a_number(before: &str) -> bool {
    let unsigned = before.strip_suffix('-').unwrap_or(before);
    let operator = unsigned.trim_end_matches([' ', '-']);
    let is_divisor = operator.ends_with('/') || matches!(operator.rsplit([' ', ')']).next(), Some("div" | "mod"));
    !is_divisor && unsigned.chars().next_back().is_none_or(|last| last.is_whitespace() || "(`[,=<>+*\"".contains(last))
}

fn may_follow_a_number(after: &str) -> bool {
    let after = after.strip_prefix('.').unwrap_or(after);
    after.chars().next().is_none_or(|next| next.is_whitespace() || ")`],;=<>+*\"\\".contains(next))
}

/// `None` unless these are the digits of a fraction in lowest terms, and its expansion ends.
fn decimal(numerator: &str, denominator: &str) -> Option<String> {
    let read = |digits: &str| (digits.len() <= MAX_DIGITS && !digits.starts_with('0')).then(|| digits.parse().ok())?;
    let (numerator, denominator): (BigUint, BigUint) = (read(numerator)?, read(denominator)?);
    let (mut rest, mut places) = (denominator.clone(), 0);
    for prime in [2u32, 5] {
        let mut power = 0;
        while (&rest % prime).is_zero() {
            (rest, power) = (rest / prime, power + 1);
        }
        if power > 0 && (&numerator % prime).is_zero() {
            return None;
        }
        places = places.max(power);
    }
    (rest.is_one() && places > 0).then_some(())?;
    let digits = (numerator * BigUint::from(10u32).pow(places as u32) / denominator).to_string();
    let mut digits = "0".repeat((places + 1usize).saturating_sub(digits.len())) + &digits;
    digits.insert(digits.len() - places, '.');
    (digits.len() <= MAX_DIGITS).then_some(digits)
}

#[cfg(test)]
mod tests {
    use super::with_decimals;

    #[test]
    fn a_fraction_whose_expansion_ends_becomes_a_decimal() {
        let cases = [
            ("201/10", "20.1"),
            ("-1/8", "-0.125"),
            ("set(1/2, -3/250, 1/3) -> 7/4 with t = 1/1024", "set(0.5, -0.012, 1/3) -> 1.75 with t = 0.0009765625"),
            ("`x - 1/2 * y <= 5/2`.", "`x - 0.5 * y <= 2.5`."),
            ("it is 3/2.", "it is 1.5."),
            ("123456789012345678901234567891/10", "12345678901234567890123456789.1"),
        ];
        for (fractions, decimals) in cases {
            assert_eq!(with_decimals(fractions), decimals);
        }
    }

    #[test]
    fn what_is_no_such_number_stays() {
        let numbers = ["1/3", "1/6", "1/0", "4/1", "2/4", "01/2", "1.5/2", "1/2.5", "1/2…", "/", "x1/2"];
        let divisors = ["x / 1/2", "x/1/2", "x / -1/2", "x mod 3/4", "(x)div 3/4"];
        let paths = ["runs/1/2", "1/2/t.golog:3", "1/2.golog", "week-1/2", "1/2:3", "1/2/2026", "é1/2é"];
        for text in [&numbers[..], &divisors, &paths].concat() {
            assert_eq!(with_decimals(text), text);
        }
    }
}
