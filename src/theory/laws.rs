//! Compiling effects and `next` axioms into one form of law for each action, with the faults that it can show.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Action, Effect, Fault, Law};
use crate::logic::{ActionId, Args, Op, SortId, SymbolId, Term, Terms, Type, Var, deep};
use crate::source::Place;

/// One guarded axiom, over the variables that stand for its symbol's arguments.
pub struct Axiom {
    pub guard: Term,
    pub value: Term,
    pub place: Place,
}

pub fn add_effects(terms: &mut Terms, action: &mut Action) {
    let mut by_symbol: IndexMap<SymbolId, Vec<Effect>> = IndexMap::new();
    for (symbol, effect) in action.effects.clone() {
        by_symbol.entry(symbol).or_default().push(effect);
    }
    for (symbol, mut effects) in by_symbol {
        if terms.signature().symbol(symbol).result == SortId::BOOL {
            // The positive effects come last, and so win.
            let signed = [false, true].into_iter().flat_map(|sign| effects.iter().map(move |effect| (sign, effect)));
            effects = signed
                .map(|(sign, effect)| {
                    let applies = terms.signed(effect.value, sign);
                    Effect {
                        condition: terms.and([effect.condition, applies]),
                        value: Term::bool(sign),
                        ..effect.clone()
                    }
                })
                .collect();
        } else {
            add_faults(terms, action, symbol, &effects);
        }
        add_law(action, symbol, effects);
    }
}

/// Specializes a fluent's `next` axioms to one action. They become one effect whose condition says which atoms
/// may change, so that a step costs nothing for the others.
pub fn add_axioms(
    terms: &mut Terms,
    (id, action): (ActionId, &mut Action),
    symbol: SymbolId,
    vars: &[Var],
    axioms: &[Axiom],
) {
    let args: Args = vars.iter().map(|&var| terms.var(var)).collect();
    let mut done = FxHashMap::default();
    let mut specialize = |terms: &mut Terms, term| {
        let is_this = |op| if let Op::Did(other) = op { Some(Term::bool(other == id)) } else { None };
        terms.rewrite(term, &mut done, &mut |terms, term| is_this(terms.op(term)))
    };
    let cases: Vec<Effect> = axioms
        .iter()
        .map(|axiom| {
            let (condition, value) = (specialize(terms, axiom.guard), specialize(terms, axiom.value));
            Effect { vars: vars.to_vec(), args: args.clone(), condition, value, place: axiom.place.clone() }
        })
        .collect();
    add_faults(terms, action, symbol, &cases);
    let old = terms.apply(Op::Fluent(symbol), &args);
    let (mut condition, mut value) = (Term::TRUE, terms.apply(Op::Unconstrained(symbol), &args));
    for case in cases.iter().rev() {
        let changes = may_differ(terms, case.value, old);
        condition = terms.ite(case.condition, changes, condition);
        value = terms.ite(case.condition, case.value, value);
    }
    add_law(action, symbol, vec![Effect { condition, value, ..cases[0].clone() }]);
}

fn add_law(action: &mut Action, symbol: SymbolId, mut effects: Vec<Effect>) {
    effects.retain(|effect| effect.condition != Term::FALSE);
    if !effects.is_empty() {
        action.laws.push(Law { symbol, effects });
    }
}

/// A condition that holds wherever `new` differs from the atom `old`, and does not read that atom.
fn may_differ(terms: &mut Terms, new: Term, old: Term) -> Term {
    if terms.ty(old) == Type::Bool {
        let [from_false, from_true] = [Term::FALSE, Term::TRUE].map(|assumed| {
            // Under a quantifier, the same variables may be bound anew.
            terms.rewrite(new, &mut FxHashMap::default(), &mut |terms, term| match terms.op(term) {
                Op::Exists(_) => Some(term),
                _ => (term == old).then_some(assumed),
            })
        });
        return terms.implies(from_true, from_false);
    }
    match (terms.op(new), terms.args(new)) {
        (Op::Ite, &[condition, then, otherwise]) if terms.tree_size(new) < 4096 => {
            let (then, otherwise) = deep(|| (may_differ(terms, then, old), may_differ(terms, otherwise, old)));
            terms.ite(condition, then, otherwise)
        }
        _ => Term::bool(new != old),
    }
}

fn add_faults(terms: &mut Terms, action: &mut Action, symbol: SymbolId, effects: &[Effect]) {
    let signature = std::sync::Arc::clone(terms.signature());
    let declared = signature.symbol(symbol);
    let mut add = |condition, effect: &Effect, description| {
        if condition != Term::FALSE {
            action.faults.push(Fault { condition, place: effect.place.clone(), description });
        }
    };
    for (index, effect) in effects.iter().enumerate() {
        let in_sorts = terms.all_members(&effect.args, &declared.parameters);
        let applies = terms.and([effect.condition, in_sorts]);
        let in_range = terms.member(effect.value, declared.result);
        let leaves = terms.and_not(applies, in_range);
        let sort = &signature.sort(declared.result).name;
        add(terms.exists_all(&effect.vars, leaves), effect, format!("put `{}` outside its sort {sort}", declared.name));
        for other in &effects[..=index] {
            let twins: Vec<Var> = other.vars.iter().map(|&var| terms.twin(var)).collect();
            let renaming: Vec<_> = other.vars.iter().zip(&twins).map(|(&var, &twin)| (var, terms.var(twin))).collect();
            let args: Args = other.args.iter().map(|&arg| terms.substitute(arg, &renaming)).collect();
            let [condition, value] = [other.condition, other.value].map(|term| terms.substitute(term, &renaming));
            let (same_atom, same_value) = (terms.all_eq(&effect.args, &args), terms.eq(effect.value, value));
            let meet = terms.and([applies, condition, same_atom]);
            let clash = terms.and_not(meet, same_value);
            let clash = terms.exists_all(&[&effect.vars[..], &twins].concat(), clash);
            add(clash, effect, format!("give `{}` two values at once", declared.name));
        }
    }
}
