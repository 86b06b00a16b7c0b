//! Evidence that was right until it was spoiled. The checker must accept the one and reject the other.

use std::rc::Rc;

use super::ctl::Question;
use super::evidence::{Approach, Derivation, Evidence, Layer, Ranking, Rejection};
use super::methods::{self, Method, Progress, Proposal, Turn};
use super::model::{Machine, Model};
use super::portfolio::{Answer, Portfolio};
use crate::deadline::Deadline;
use crate::error::Result;
use crate::logic::{Term, Terms};
use crate::projection::Tiers;
use crate::theory::Theory;

const COUNTER: &str =
    "rigid limit: Int; fluent n: Int; action up { effect n := n + 1; } action down { effect n := n - 1; }
    initially n = 0 and limit >= 0; proc count { while n < limit { up; } }";

fn posed(text: &str) -> (Model, Question) {
    let theory = Theory::parse(text).unwrap().0;
    let property = &theory.properties[0];
    let mut machine = Machine::new(&theory, Tiers::default(), property, &Deadline::default()).unwrap();
    let question = Question::of_property(&mut machine, property).unwrap();
    (Model::new(machine), question)
}

fn method(name: &str) -> Box<dyn Method> {
    methods::all().into_iter().find(|method| method.name() == name).unwrap()
}

/// The checker's verdict on what a method finds, after a change to that or to the question.
fn check(text: &str, name: &str, change: impl FnOnce(&mut Evidence, &mut Question, &mut Terms)) -> Option<String> {
    let ((mut model, mut question), mut method, whole) = (posed(text), method(name), Deadline::default());
    let mut attempt = |round| {
        let progress = &mut Progress::in_round(round);
        Turn { model: &mut model, question: &question, progress, whole: &whole, title: "k" }.give_to(method.as_mut())
    };
    let Some(Proposal::Proof { mut evidence, .. }) = (0..3).find_map(|round| attempt(round).unwrap()) else {
        panic!("{name} finds no proof")
    };
    change(&mut evidence, &mut question, model.machine.terms());
    *model.machine.deadline() = whole;
    match evidence.check_as_proof(&mut model.machine, &question) {
        Ok(_) => None,
        Err(Rejection::Flaw(what)) => Some(what),
        Err(Rejection::Unfinished(error)) => panic!("{error}"),
    }
}

fn is_caught(text: &str, name: &str, kind: &str, spoil: impl FnOnce(&mut Evidence, &mut Question, &mut Terms)) {
    assert_eq!(check(text, name, |_, _, _| {}), None);
    let flaw = check(text, name, spoil).expect("a flaw");
    assert!(flaw.starts_with(kind), "{flaw}");
}

fn formulas(evidence: &mut Evidence) -> &mut Derivation<Term> {
    let Evidence::Formulas(derivation) = evidence else { panic!("the evidence is diagrams") };
    derivation
}

fn each_ranking(layers: &mut [Layer<Term>], change: &mut impl FnMut(&mut Ranking<Term>)) {
    for layer in layers {
        change(&mut layer.ranking);
        if let Ranking::Layers(inner) = &mut layer.ranking {
            each_ranking(inner, change);
        }
    }
}

#[test]
fn an_invariant() {
    let text = format!("{COUNTER} property k of {{ count; down; }}: always n <= limit;");
    let set_all = |to: Term| {
        move |evidence: &mut Evidence, _: &mut Question, _: &mut Terms| formulas(evidence).invariant.fill(to)
    };
    is_caught(&text, "induction", "safety", set_all(Term::TRUE));
    is_caught(&text, "induction", "initiation", set_all(Term::FALSE));
    is_caught(&text, "induction", "consecution", |evidence, _, _| formulas(evidence).invariant[1] = Term::FALSE);
}

#[test]
fn a_graph_that_leaves_a_step_out() {
    let text = format!("{COUNTER} property k of {{ count; down; }}: always n <= limit;");
    is_caught(&text, "induction", "consecution", |evidence, _, _| {
        formulas(evidence).places[0].targets.as_mut().unwrap().pop();
    });
    is_caught(&text, "induction", "consecution", |evidence, _, _| {
        formulas(evidence).places[0].targets.iter_mut().flatten().for_each(|target| target.1 = 0);
    });
}

#[test]
fn a_measure() {
    let text = format!("{COUNTER} property k of count: AF(final);");
    let spoil = |change: fn(&mut Terms, Term) -> Term| {
        move |evidence: &mut Evidence, _: &mut Question, terms: &mut Terms| {
            for argument in formulas(evidence).arguments.values_mut() {
                each_ranking(&mut argument.layers, &mut |ranking| {
                    if let Ranking::Measure { measure, .. } = ranking {
                        *measure = change(terms, *measure);
                    }
                });
            }
        }
    };
    is_caught(&text, "regression", "measure", spoil(|terms, measure| terms.neg(measure)));
    is_caught(&text, "regression", "ranking", spoil(|_, _| Term::ONE));
}

#[test]
fn a_distance() {
    let text = format!(
        "{COUNTER} property k of {{ while true {{ choose {{ up; }} or {{ down; }} }} }}: always EF(n = limit);"
    );
    is_caught(&text, "regression", "measure", |evidence, _, terms| {
        for stage in formulas(evidence).arguments.values_mut().flat_map(|argument| &mut argument.stages) {
            if let Approach::Nearer { distance, .. } = &mut stage.approach {
                *distance = terms.sum(&[*distance, Term::MINUS_ONE]);
            }
        }
    });
}

#[test]
fn an_elimination() {
    // With y = 2 no argument fits, but a wrong elimination says that one does.
    let text = "fluent y: Int; fluent done; action a(n: Int) { poss y <= n mod 2 and n mod 3 != y; effect done; }
        initially y >= 0 and not done; property k of { pick n: Int { a(n); } }: y < 2 -> EF(done);";
    is_caught(text, "regression", "progress", |evidence, _, _| {
        let stages = formulas(evidence).arguments.values_mut().flat_map(|argument| &mut argument.stages);
        stages.flat_map(|stage| &mut stage.region).for_each(|part| part.1 = Term::TRUE);
    });
}

#[test]
fn fairness_that_is_not_assumed() {
    let text = "fluent done; action finish { effect done; } action idle; initially not done;
        property k of { concurrent { while true { idle; } } and { finish; } } with fairness: AF(done);";
    is_caught(text, "explicit", "fairness", |_, question, _| question.is_fair = false);
}

#[test]
fn a_decision_diagram() {
    let text = "fluent p; fluent q; action swap { effect p := q; effect q := p; } initially p != q;
        property k of { while true { swap; } }: always (p or q);";
    is_caught(text, "bdd", "initiation", |evidence, _, _| {
        let Evidence::Diagrams(derivation, _) = evidence else { panic!("the evidence is formulas") };
        derivation.invariant[0] = Rc::new(derivation.invariant[0].not());
    });
}

/// Claims that whatever it is asked holds.
struct Liar;

impl Method for Liar {
    fn name(&self) -> &'static str {
        "liar"
    }

    fn applies(&self, _: &Model, _: &Question) -> bool {
        true
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        let graph = turn.model.listing(turn.model.machine.initial, 1)?;
        turn.model.grow(graph, 100)?;
        let (control, places) =
            (turn.model.graphs[graph].control, super::evidence::Place::all_of(&turn.model.graphs[graph]));
        let invariant = vec![Term::TRUE; places.len()];
        let derivation = Derivation::of_invariant(control, places, invariant, turn.question.failure, Term::TRUE);
        Ok(Some(Proposal::Proof { means: "assertion", graph, evidence: Evidence::Formulas(derivation) }))
    }
}

#[test]
fn after_a_rejection_the_other_methods_go_on() {
    let answer = |methods| {
        let (mut model, question) = posed(&format!("{COUNTER} property k of {{ up; up; }}: always n < 2;"));
        let mut portfolio = Portfolio::new(question, methods);
        (portfolio.round(&mut model, &Deadline::default(), "k").unwrap(), portfolio.progress.obstacle)
    };
    let (alone, obstacle) = answer(vec![Box::new(Liar)]);
    assert!(alone.is_none() && obstacle.unwrap().starts_with("the checker rejects"));
    assert!(matches!(answer(vec![Box::new(Liar), method("bmc")]).0, Some(Answer::Fails(_))));
}
