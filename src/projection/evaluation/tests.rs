//! The compiled laws are spoiled, as a wrong rule of regression would, while the written ones stay.

use std::sync::Arc;

use crate::logic::Term;
use crate::{Error, History, Query, Reasoner, Theory, Verdict};

/// Makes the first effect of the first action unconditional.
fn spoiled(text: &str) -> Theory {
    let mut theory = Theory::parse(text).unwrap();
    Arc::get_mut(&mut theory.0).unwrap().actions[0].laws[0].effects[0].condition = Term::TRUE;
    theory
}

fn is_rejection<T>(result: crate::Result<T>) -> bool {
    matches!(result, Err(Error::Undecided(reason)) if reason.contains("evaluation rejects"))
}

#[test]
fn worlds_that_rest_on_a_wrong_law_are_rejected() {
    let text = "rigid k: Int; fluent r(n: Int); fluent s(n: Int); closed r; initially k >= 0 and k <= 1;
        action fill { effect forall n: Int. r(n) when n > 5; }";
    let history = History::new("fill");
    for question in ["r(k) and k = 0", "exists n: Int. n < 3 and r(n) and s(n)"] {
        let query = Query::new(question).after(&history);
        assert!(Reasoner::new(&Theory::parse(text).unwrap()).explain(&query).is_ok());
        assert!(is_rejection(Reasoner::new(&spoiled(text)).explain(&query)), "{question}");
    }
}

#[test]
fn a_counterexample_that_rests_on_a_wrong_law_is_rejected() {
    let theory = spoiled(
        "fluent lit; fluent armed; initially not lit and not armed;
        action flip { effect lit when armed; } action arm { effect armed; } action go { }
        property dark of { flip; arm; }: always not lit;
        property stays of { flip; if lit { arm; } else { go; } }: always not armed;",
    );
    for name in ["dark", "stays"] {
        let mut reasoner = Reasoner::new(&theory);
        reasoner.set_timeout(Some(std::time::Duration::from_secs(2)));
        let verdict = reasoner.verify(name).unwrap().verdict;
        assert!(!matches!(verdict, Verdict::Refuted(_)), "{name}: {verdict:?}");
    }
}
