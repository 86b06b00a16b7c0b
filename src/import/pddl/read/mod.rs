//! Reads a domain and a problem into a task, section by section.

mod action;
mod declarations;
mod formula;
mod init;
mod outcomes;
mod probabilistic;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::expr::{Expr, Operator, SymbolId, TRUE, VariableId};
use super::sexp::{self, Sexp};
use super::task::{Effect, Init, Metric, Objective, Task};
use super::types::TypeId;
use crate::error::{Error, Result};
use crate::source::Source;

pub use formula::{numeral, wrong_count};

const DOMAIN_SECTIONS: [&str; 8] =
    [":requirements", ":types", ":constants", ":predicates", ":functions", ":derived", ":action", ":sensor"];
const PROBLEM_SECTIONS: [&str; 8] =
    [":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length", ":hidden"];

/// The feature that a word brings in, if it is one that we refuse.
fn refused_feature(word: &str) -> Option<String> {
    let feature = match word {
        ":durative-action" | ":duration" => "durative actions",
        ":process" => "processes",
        ":event" => "events",
        ":axiom" => "PDDL 1.2 axioms",
        ":vars" => "action variables that are not parameters",
        ":task" | ":method" | ":htn" | ":expansion" => "hierarchical tasks",
        ":variable" | ":obs-variable" | ":sensing" => "sensing models over variables",
        ":agent" | ":private" => "multi-agent tasks",
        ":goal-reward" => "rewards for a goal",
        "probabilistic" => "probabilities outside effects and observations",
        "preference" | "is-violated" => "preferences",
        ":constraints" | "always" | "sometime" | "within" | "at-most-once" | "sometime-after" | "sometime-before"
        | "always-within" | "hold-during" | "hold-after" => "trajectory constraints",
        _ => return None,
    };
    Some(format!("{feature} (`{word}`)"))
}

/// One `(define (domain …) …)` or `(define (problem …) …)`.
struct Definition<'a> {
    header: &'a Sexp<'a>,
    name: &'a str,
    sections: &'a [Sexp<'a>],
}

impl<'a> Definition<'a> {
    /// A file may hold both definitions, and the `in-package` line of the first competitions.
    fn find(source: &Source, items: &'a [Sexp<'a>], kind: &str, allowed: &[&str]) -> Result<Definition<'a>> {
        let wanted = format!("`(define ({kind} NAME) …)`");
        let (mut found, mut other) = (None, None);
        for item in items {
            let (header, sections) = match item.form() {
                Some(("in-package", _)) => continue,
                Some(("define", [header, sections @ ..])) => (header, sections),
                _ if found.is_some() => {
                    return Err(item.error(format!("this stands after the `)` that ends the {kind}")));
                }
                _ => return Err(item.expected(&wanted)),
            };
            match header.form() {
                Some((head, _)) if head == kind && found.is_some() => {
                    return Err(header.error(format!("a file may define only one {kind}")));
                }
                Some((head, name)) if head == kind => {
                    let name = name.first().and_then(Sexp::word).unwrap_or_default();
                    found = Some(Definition { header, name, sections });
                }
                _ => other = Some(header),
            }
        }
        let definition = found.ok_or_else(|| match other {
            Some(header) => header.expected(&format!("{wanted}: the domain's file comes first, then the problem's")),
            None => Error::message(format!("{} is empty: expected {wanted}", source.name)),
        })?;
        definition.sections.iter().try_for_each(|section| check_section(section, allowed))?;
        Ok(definition)
    }

    /// The sections with this key, each with its contents.
    fn sections(&self, key: &'static str) -> impl Iterator<Item = (&'a Sexp<'a>, &'a [Sexp<'a>])> + use<'a> {
        self.sections.iter().filter_map(move |section| Some((section, section.form().filter(|form| form.0 == key)?.1)))
    }

    fn contents(&self, key: &'static str) -> impl Iterator<Item = &'a [Sexp<'a>]> + use<'a> {
        self.sections(key).map(|(_, contents)| contents)
    }
}

fn check_section(section: &Sexp, allowed: &[&str]) -> Result<()> {
    let says_nothing = |item: &Sexp| item.is_empty_list() || matches!(item.form(), Some(("and", [])));
    match section.form() {
        Some((key, _)) if allowed.contains(&key) => Ok(()),
        Some((":constraints", contents)) if contents.iter().all(says_nothing) => Ok(()),
        Some((key, _)) if key.starts_with(':') => Err(match refused_feature(key) {
            Some(feature) => section.unsupported(&feature),
            None => section.error(format!("the section `{key}` is not supported here: use {}", allowed.join(", "))),
        }),
        _ => Err(section.expected(&format!("a section: {}", allowed.join(", ")))),
    }
}

/// Predicates and functions have separate names.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Namespace {
    Predicates,
    Functions,
}

struct Reader {
    task: Task,
    /// A name may be declared with several numbers of parameters.
    symbols: FxHashMap<(Namespace, String), Vec<SymbolId>>,
    /// For the types that are used as predicates.
    type_predicates: FxHashMap<TypeId, SymbolId>,
    /// The variables that may be used here, innermost last.
    scope: Vec<VariableId>,
    /// Types with lower ids were declared.
    first_undeclared_type: TypeId,
    /// The effects inside a `oneof`, each with its action's position.
    uncertain: Vec<(usize, Effect)>,
}

pub fn read(domain_source: &Arc<Source>, problem_source: &Arc<Source>) -> Result<Task> {
    let (domain_items, problem_items) = (sexp::read(domain_source)?, sexp::read(problem_source)?);
    let domain = Definition::find(domain_source, &domain_items, "domain", &DOMAIN_SECTIONS)?;
    let problem = Definition::find(problem_source, &problem_items, "problem", &PROBLEM_SECTIONS)?;

    let (types, first_undeclared_type) = declarations::types_and_objects(&domain, &problem)?;
    let task = Task {
        domain: domain.name.to_owned(),
        problem: problem.name.to_owned(),
        types,
        variables: Vec::new(),
        symbols: Vec::new(),
        actions: Vec::new(),
        init: Init::default(),
        goal: TRUE,
        metric: None,
        notes: Vec::new(),
    };
    let (symbols, type_predicates, scope) = Default::default();
    let mut reader = Reader { task, symbols, type_predicates, scope, first_undeclared_type, uncertain: Vec::new() };
    domain.contents(":predicates").try_for_each(|items| reader.declare_predicates(items))?;
    domain.contents(":functions").try_for_each(|items| reader.declare_functions(items))?;
    let rules = reader.derivation_rules(&domain)?;
    domain.sections(":action").try_for_each(|(section, items)| reader.action(section, items))?;
    domain.sections(":sensor").try_for_each(|(section, items)| reader.action(section, items))?;
    reader.init(problem.contents(":init").flatten())?;
    reader.observe_outcomes()?;
    reader.goal(&problem)?;
    reader.define(rules);
    reader.metric(&problem);
    reader.note_oddities(&domain, &problem);
    Ok(reader.task)
}

impl Reader {
    fn goal(&mut self, problem: &Definition) -> Result<()> {
        if problem.sections(":goal").next().is_none() {
            return Err(problem.header.error("this problem has no `:goal`"));
        }
        let parts: Result<Vec<Expr>> = problem.contents(":goal").flatten().map(|part| self.formula(part)).collect();
        self.task.goal = Expr::and(parts?);
        Ok(())
    }

    /// A metric that cannot be read is no error, since it has no bearing on which plans are valid.
    fn metric(&mut self, problem: &Definition) {
        let parts: Vec<&Sexp> = problem.contents(":metric").flatten().collect();
        let (mut pending, mut functions) = (parts.clone(), Vec::new());
        while let Some(item) = pending.pop() {
            functions.extend(item.word().map_or(&[][..], |name| self.overloads(Namespace::Functions, name)));
            pending.extend(item.list().unwrap_or_default());
        }
        let is_time = |item: &Sexp| item.word().or(item.form().map(|form| form.0)) == Some("total-time");
        let objective = match parts[..] {
            [] => return,
            [aim, amount] if aim.word() == Some("minimize") && is_time(amount) => Objective::FewestActions,
            [aim, amount] => match (aim.word(), self.number(amount)) {
                (Some("minimize"), Ok(amount)) => Objective::Minimize(amount),
                (Some("maximize"), Ok(amount)) => Objective::Minimize(Expr::Apply(Operator::Subtract, vec![amount])),
                _ => Objective::Other,
            },
            _ => Objective::Other,
        };
        self.task.metric = Some(Metric { functions, objective });
    }

    fn note_oddities(&mut self, domain: &Definition, problem: &Definition) {
        let meant = problem.contents(":domain").flatten().find_map(Sexp::word);
        if let Some(meant) = meant.filter(|&meant| meant != domain.name) {
            self.task.notes.push(format!("the problem names the domain `{meant}`, but this one is `{}`", domain.name));
        }
        if problem.sections(":hidden").next().is_some() {
            self.task.notes.push("`:hidden` is ignored: `run` takes its world from `--seed` or `--world`".to_owned());
        }
        // A misspelt type would otherwise switch an action off in silence.
        let types = &self.task.types;
        for id in types.ids().filter(|&id| id >= self.first_undeclared_type) {
            if types[id].members.is_empty() && types[id].parts.is_empty() {
                self.task.notes.push(format!("the type `{}` is not declared and has no objects", types.label(id)));
            }
        }
    }
}
