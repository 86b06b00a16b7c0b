//! The product of lists of terms.

use super::{Args, Term};

/// Each way to take one from each list, up to a limit.
pub fn tuples(choices: impl IntoIterator<Item = Vec<Term>>, most: usize) -> Vec<Args> {
    choices.into_iter().fold(vec![Args::new()], |prefixes, values| {
        let longer = |prefix: &Args, value| prefix.iter().copied().chain([value]).collect();
        let all = prefixes.iter().flat_map(|prefix| values.iter().map(move |&value| longer(prefix, value)));
        all.take(most).collect()
    })
}
