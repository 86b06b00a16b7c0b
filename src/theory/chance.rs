//! Checking draws and models.
//!
//! A draw is a symbol that no text can name, whose value a world chooses freely: afresh at each step for an action's
//! draw, and once for an initial one. Its odds are kept aside, so a command that does not weigh needs no rule for it.
//! A result is read after its action, so a draw that bears on one also leaves its outcome in a fluent.

use std::sync::Arc;

use indexmap::IndexMap;
use num_rational::BigRational;
use num_traits::{One, Signed};
use rustc_hash::FxHashMap;

use super::graph::{analyse, show_cycle};
use super::{Action, Checker, Code, CodeId, Codebase, Effect, Fault, Initial, Law, Located, Names};
use crate::error::Diagnostic;
use crate::logic::{Args, Change, Op, Signature, SortId, Symbol, SymbolId, Term, Terms, Var, deep};
use crate::source::{Place, Source, Span};
use crate::syntax::ast::{self, Binder, Declaration, DeclarationKind, ExprKind, Facts, Statement};

/// A draw lists its values.
const MAX_VALUES: u128 = 1 << 16;
const MAX_EXPANDED_COINS: usize = 8;

/// How likely each value of a draw is.
#[derive(Clone, Debug)]
pub enum Odds {
    /// The probability of `true`.
    Coin(Term),
    /// Even among the tuples whose formula holds.
    Even(Vec<(Args, Term)>),
}

/// A draw in an action or in the initial facts.
#[derive(Clone, Debug)]
pub struct Draw {
    /// What a world chooses freely: one formula for a coin, and else a term for each variable.
    pub atoms: Args,
    pub odds: Odds,
    /// That the draws around it lead to it.
    pub reached: Term,
    /// The fluents that keep the outcome for the action's result, if that depends on it.
    pub memory: Vec<SymbolId>,
    pub place: Place,
}

impl Odds {
    /// Each outcome with its probability.
    pub fn weights(&self, terms: &mut Terms) -> Vec<(Args, Term)> {
        match self {
            &Odds::Coin(heads) => {
                let sides = [(Term::TRUE, heads), (Term::FALSE, terms.sub(Term::ONE, heads))];
                sides.map(|(side, weight)| (Args::from_slice(&[side]), weight)).to_vec()
            }
            Odds::Even(tuples) => {
                let ones: Vec<Term> = tuples.iter().map(|tuple| terms.ite(tuple.1, Term::ONE, Term::ZERO)).collect();
                let count = terms.sum(&ones);
                let share = terms.div(Term::ONE, count);
                tuples.iter().map(|(values, fits)| (values.clone(), terms.ite(*fits, share, Term::ZERO))).collect()
            }
        }
    }
}

/// A draw in a program.
#[derive(Clone, Debug)]
pub enum Chance {
    Coin { probability: Term, parts: [CodeId; 2] },
    Even { vars: Vec<Var>, condition: Term, body: CodeId },
}

impl Chance {
    pub fn parts(&self) -> &[CodeId] {
        match self {
            Chance::Coin { parts, .. } => parts,
            Chance::Even { body, .. } => std::slice::from_ref(body),
        }
    }

    /// The terms that it reads, and the variables that it binds.
    pub fn reads_and_binds(&self) -> (&[Term], &[Var]) {
        match self {
            Chance::Coin { probability, .. } => (std::slice::from_ref(probability), &[]),
            Chance::Even { vars, condition, .. } => (std::slice::from_ref(condition), vars),
        }
    }
}

/// The program that says what an action does.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    pub code: CodeId,
    /// Its atoms, one for each integer, choose among the ways in which the program can end.
    pub coins: SymbolId,
}

/// The symbols of each draw and model, by its file and offset: those that are drawn, then those that keep the outcome.
pub(super) type Sites = FxHashMap<(usize, u32), [Vec<SymbolId>; 2]>;

fn site(source: &Arc<Source>, span: Span) -> (usize, u32) {
    (Arc::as_ptr(source) as usize, span.start)
}

fn senses(part: &ast::Action) -> bool {
    part.senses.is_some() || deep(|| part.draws.iter().flat_map(ast::Chance::parts).any(senses))
}

/// Gives draws their symbols. A sort in error is reported when the draw is checked.
struct Declarer<'a> {
    signature: &'a mut Signature,
    names: &'a mut Names,
    source: &'a Arc<Source>,
}

impl Declarer<'_> {
    fn sorts(&self, binders: &[Binder]) -> Vec<SortId> {
        binders.iter().map(|binder| self.names.sorts.get(&binder.sort.text).unwrap_or(SortId::BOOL)).collect()
    }

    /// `role` is the position in the site's entry.
    fn add(&mut self, span: Span, role: usize, symbol: Symbol) {
        let id = SymbolId::at(self.signature.symbols.len());
        self.names.draws.entry(site(self.source, span)).or_default()[role].push(id);
        self.signature.symbols.push(symbol);
    }

    fn add_draw<T>(&mut self, draw: &ast::Chance<T>, role: usize, like: Symbol) {
        let (line, column) = (self.source.place(draw.span).line(), self.source.place(draw.span).column());
        let results = match &draw.odds {
            ast::Odds::Probability(_) => vec![(String::new(), SortId::BOOL)],
            ast::Odds::Even(binders, _) => {
                binders.iter().map(|binder| format!(" of {}", binder.name.text)).zip(self.sorts(binders)).collect()
            }
        };
        for (of, result) in results {
            self.add(
                draw.span,
                role,
                Symbol { name: format!("{}{of} at {line}:{column}", like.name), result, ..like.clone() },
            );
        }
    }

    fn facts(&mut self, facts: &Facts, parameters: &[SortId]) {
        deep(|| match facts {
            Facts::Formula(_) => {}
            Facts::All(all) => all.iter().for_each(|part| self.facts(part, parameters)),
            Facts::Forall(binders, body) => self.facts(body, &[parameters, &self.sorts(binders)].concat()),
            Facts::Chance(draw) => {
                let like = Symbol { parameters: parameters.to_vec(), change: Change::Rigid, ..fluent("draw") };
                self.add_draw(draw, 0, like);
                draw.parts().for_each(|part| self.facts(part, parameters));
            }
        })
    }

    fn action(&mut self, action: &ast::Action, role: usize) {
        for draw in &action.draws {
            if role == 0 || draw.parts().any(senses) {
                self.add_draw(draw, role, fluent(["draw", "last draw"][role]));
            }
            deep(|| draw.parts().for_each(|part| self.action(part, role)));
        }
        if let Some(model) = action.model.as_ref().filter(|_| role == 0) {
            let coins = Symbol { parameters: vec![SortId::INT], ..fluent(&format!("end of {}", action.name.text)) };
            self.add(model.span, 0, coins);
        }
    }
}

fn fluent(name: &str) -> Symbol {
    Symbol { name: name.to_owned(), parameters: Vec::new(), result: SortId::BOOL, change: Change::Fluent }
}

pub(super) fn add_symbols(signature: &mut Signature, names: &mut Names, declarations: &[(Arc<Source>, Declaration)]) {
    let first = signature.symbols.len();
    for role in [1, 0] {
        signature.draws.start = signature.symbols.len();
        for (source, Declaration { kind, .. }) in declarations {
            let mut declarer = Declarer { signature, names, source };
            kind.actions().iter().for_each(|action| declarer.action(action, role));
            if let (1, DeclarationKind::Drawn(facts)) = (role, kind) {
                declarer.facts(facts, &[]);
            }
        }
    }
    signature.draws.end = signature.symbols.len();
    // Two files may have a draw at the same line and column, and the solver knows a symbol by its name.
    let mut counts = FxHashMap::<String, usize>::default();
    for symbol in &mut signature.symbols[first..] {
        let count = *counts.entry(symbol.name.clone()).and_modify(|count| *count += 1).or_insert(1);
        symbol.name.extend((count > 1).then(|| format!(" #{count}")));
    }
}

/// A draw with what its parts are checked with.
struct Checked {
    draw: Draw,
    /// Its atoms, except that where those have no positive probability, another outcome stands in.
    outcome: Args,
    /// That it has no distribution.
    is_faulty: Term,
}

/// The atoms that the parts of initial draws state as plain facts, each with when.
type Stated = Vec<(Term, Term)>;

impl Checker<'_> {
    fn probability(&mut self, expr: &ast::Expr) -> Option<Term> {
        let probability = self.numeric(expr)?;
        match self.terms.as_number(probability) {
            Some(number) if number.is_negative() || number > BigRational::one() => {
                self.fail(expr.span, format!("a probability lies between 0 and 1, and this is {number}"))
            }
            _ => Some(probability),
        }
    }

    /// The sorts of binders whose values can be listed.
    fn listable(&mut self, binders: &[Binder]) -> Option<Vec<SortId>> {
        let sorts = self.each(binders, |checker, binder| checker.sort(&binder.sort))?;
        let span = binders[0].name.span.to(binders[binders.len() - 1].sort.span);
        match self.terms.signature().tuple_count(&sorts) {
            Some(1..=MAX_VALUES) => Some(sorts),
            Some(0) => self.fail(span, "there is no value to draw"),
            Some(_) => self.fail(span, format!("a draw ranges over at most {MAX_VALUES} values")),
            None => self.fail(span, "a draw ranges only over finite sorts"),
        }
    }

    pub(super) fn chance(&mut self, draw: &ast::Chance<Statement>) -> Option<Code> {
        Some(Code::Chance(match &draw.odds {
            ast::Odds::Probability(probability) => {
                let (probability, then) = (self.probability(probability), self.statement(&draw.then));
                let otherwise = match &draw.otherwise {
                    Some(otherwise) => self.statement(otherwise)?,
                    None => self.add(Code::Nil, draw.span),
                };
                Chance::Coin { probability: probability?, parts: [then?, otherwise] }
            }
            ast::Odds::Even(binders, condition) => {
                self.listable(binders)?;
                let (vars, (condition, body)) = self.binding(binders, |checker| {
                    checker.optional_formula(condition.as_ref()).zip(checker.statement(&draw.then))
                })?;
                Chance::Even { vars, condition, body }
            }
        }))
    }

    /// `atom` makes the term of a symbol that is drawn.
    fn draw<T>(
        &mut self,
        draw: &ast::Chance<T>,
        reached: Term,
        atom: impl Fn(&mut Terms, SymbolId) -> Term,
    ) -> Option<Checked> {
        let [drawn, memory] = self.names.draws[&site(&self.source, draw.span)].clone();
        let atoms: Args = drawn.into_iter().map(|symbol| atom(self.terms, symbol)).collect();
        let (odds, outcome, is_faulty) = match &draw.odds {
            ast::Odds::Probability(probability) => {
                let (heads, terms) = (self.probability(probability)?, &mut *self.terms);
                let ways = [terms.le(Term::ONE, heads), atoms[0]];
                let parts = [terms.lt(Term::ZERO, heads), terms.or(ways)];
                let faults = [terms.lt(heads, Term::ZERO), terms.lt(Term::ONE, heads)];
                (Odds::Coin(heads), Args::from_slice(&[terms.and(parts)]), terms.or(faults))
            }
            ast::Odds::Even(binders, condition) => {
                let sorts = self.listable(binders)?;
                let (vars, condition) =
                    self.binding(binders, |checker| checker.optional_formula(condition.as_ref()))?;
                let (tuples, terms) = (self.terms.tuples(&sorts), &mut *self.terms);
                let mut fits = |values: &Args| {
                    terms.substitute(condition, &Vec::from_iter(vars.iter().copied().zip(values.iter().copied())))
                };
                let mut tuples: Vec<(Args, Term)> =
                    tuples.into_iter().map(|values| (values.clone(), fits(&values))).collect();
                let is_fit = fits(&atoms);
                tuples.retain(|tuple| tuple.1 != Term::FALSE);
                let outcome = (0..atoms.len()).map(|at| {
                    let last = tuples.last().map_or(atoms[at], |tuple| tuple.0[at]);
                    let first = tuples.iter().rfold(last, |later, (values, fits)| terms.ite(*fits, values[at], later));
                    terms.ite(is_fit, atoms[at], first)
                });
                let (outcome, any) = (outcome.collect(), terms.or(tuples.iter().map(|tuple| tuple.1)));
                (Odds::Even(tuples), outcome, terms.not(any))
            }
        };
        let is_faulty = self.terms.and([reached, is_faulty]);
        Some(Checked { draw: Draw { atoms, odds, reached, memory, place: self.place(draw.span) }, outcome, is_faulty })
    }

    /// Checks each part of a draw, given the outcome. `check` is told the condition under which its part is taken.
    fn parts<T, R>(
        &mut self,
        draw: &ast::Chance<T>,
        outcome: &[Term],
        mut check: impl FnMut(&mut Self, &T, Term) -> Option<R>,
    ) -> Option<Vec<R>> {
        let ast::Odds::Even(binders, _) = &draw.odds else {
            let conditions = [outcome[0], self.terms.not(outcome[0])];
            return self
                .each(draw.parts().zip(conditions), |checker, (part, is_it)| deep(|| check(checker, part, is_it)));
        };
        self.with_values(binders, outcome, |checker| deep(|| check(checker, &draw.then, Term::TRUE)))
            .map(|part| vec![part])
    }

    fn with_values<R>(&mut self, binders: &[Binder], values: &[Term], check: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.variables.len();
        self.variables
            .extend(binders.iter().zip(values).map(|(binder, &value)| (binder.name.text.clone(), Some(value))));
        let checked = check(self);
        self.variables.truncate(outer);
        checked
    }

    /// Adds an action's draws and its model to its other clauses, which are checked.
    pub(super) fn add_chance(&mut self, written: &ast::Action, action: &mut Action) -> Option<()> {
        self.add_draws(written, Term::TRUE, action)?;
        if senses(written) && !written.draws.is_empty() {
            action.senses = Some(self.result(written, action)?);
        }
        let Some(model) = &written.model else { return Some(()) };
        let is_memory = |symbol| action.draws.iter().any(|draw| draw.memory.contains(symbol));
        if let Some((_, effect)) = action.effects.iter().find(|(symbol, _)| !is_memory(symbol)) {
            let error = Diagnostic::new(effect.place.clone(), "an action with a model has no effect of its own");
            return self.report(error.with_help("give the effect to an action that the model does".to_owned()));
        }
        let coins = self.names.draws[&site(&self.source, model.span)][0][0];
        action.model = Some(Model { code: self.statement(model)?, coins });
        Some(())
    }

    fn add_draws(&mut self, written: &ast::Action, reached: Term, action: &mut Action) -> Option<()> {
        let all = self.each(&written.draws, |checker, written| {
            let Checked { draw, outcome, is_faulty } =
                checker.draw(written, reached, |terms, symbol| terms.apply(Op::Unconstrained(symbol), &[]))?;
            let description = match draw.odds {
                Odds::Coin(_) => "draw with a probability outside 0 to 1",
                Odds::Even(_) => "draw where no value fits",
            };
            let fault = Fault { condition: is_faulty, place: draw.place.clone(), description: description.to_owned() };
            action.faults.extend((is_faulty != Term::FALSE).then_some(fault));
            for (&symbol, &value) in draw.memory.iter().zip(&outcome) {
                let (vars, args, place) = (Vec::new(), Args::new(), draw.place.clone());
                action.effects.push((symbol, Effect { vars, args, condition: reached, value, place }));
            }
            action.draws.push(draw);
            checker.parts(written, &outcome, |checker, part, is_taken| {
                let reached = checker.terms.and([reached, is_taken]);
                let (effects, rewards) =
                    (checker.each(&part.effects, Checker::effect), checker.each(&part.rewards, Checker::numeric));
                for (symbol, effect) in effects? {
                    action
                        .effects
                        .push((symbol, Effect { condition: checker.terms.and([reached, effect.condition]), ..effect }));
                }
                for (reward, written) in rewards?.into_iter().zip(&part.rewards) {
                    let (sum, _) = action.reward.get_or_insert((Term::ZERO, checker.place(written.span)));
                    let reward = checker.terms.ite(reached, reward, Term::ZERO);
                    *sum = checker.terms.sum(&[*sum, reward]);
                }
                checker.add_draws(part, reached, action)
            })
        });
        all.map(drop)
    }

    /// What some clauses sense, over the fluents that keep the outcomes of their draws.
    fn result(&mut self, written: &ast::Action, action: &Action) -> Option<Term> {
        let mut sensing = written.draws.iter().filter(|draw| draw.parts().any(senses));
        let Some(draw) = sensing.next() else { return self.expression(written.senses.as_ref()?) };
        if let Some(span) = sensing.next().map(|other| other.span).or(written.senses.as_ref().map(|own| own.span)) {
            return self.fail(span, "an action senses only one value");
        } else if !draw.parts().all(senses)
            || (draw.otherwise.is_none() && matches!(draw.odds, ast::Odds::Probability(_)))
        {
            let help = format!("say with `senses` what `{}` gives in the other part", action.name);
            return self.fail_with_help(
                draw.span,
                "one outcome of this draw senses something, and another nothing",
                &help,
            );
        }
        let kept = &self.names.draws[&site(&self.source, draw.span)][1];
        let outcome: Args = kept.iter().map(|&symbol| self.terms.apply(Op::Fluent(symbol), &[])).collect();
        match self.parts(draw, &outcome, |checker, part, _| checker.result(part, action))?[..] {
            [then, otherwise] => {
                self.comparable((then, draw.span), (otherwise, draw.span))?;
                Some(self.terms.ite(outcome[0], then, otherwise))
            }
            ref only => only.first().copied(),
        }
    }

    /// Adds the initial draws to the other facts. What a part states of a closed symbol holds only with that part.
    pub(super) fn add_initial_draws<'d>(
        &mut self,
        declarations: impl Iterator<Item = (&'d Arc<Source>, &'d Declaration)>,
        initial: &mut Initial,
    ) {
        let mut opened = IndexMap::<(usize, Args), (Vec<Term>, Place)>::new();
        for (source, declaration) in declarations {
            let DeclarationKind::Drawn(facts) = &declaration.kind else { continue };
            self.source = Arc::clone(source);
            let (mut stated, place) = (Stated::new(), self.place(declaration.span));
            let fact = self.facts(facts, (&[], Term::TRUE), &mut initial.draws, &mut stated);
            initial.facts.extend(fact.map(|term| Located { term, place: place.clone() }));
            for (atom, reached) in stated {
                let is_its = |closure: &super::Closure| self.terms.op(atom) == Op::Fluent(closure.symbol);
                let Some(closure) = initial.closures.iter().position(is_its) else { continue };
                let sorts = self.terms.signature().symbol(initial.closures[closure].symbol).parameters.clone();
                let (args, count) = (self.terms.copy_args(atom), self.terms.signature().tuple_count(&sorts));
                let tuples = match self.terms.is_ground_atom(atom) {
                    true => vec![args.clone()],
                    false if count.is_some_and(|count| count <= MAX_VALUES) => self.terms.tuples(&sorts),
                    false => {
                        self.fail::<()>(declaration.span, "a closed symbol with so many atoms is drawn only by name");
                        continue;
                    }
                };
                for tuple in tuples {
                    let parts = [reached, self.terms.all_eq(&args, &tuple)];
                    opened.entry((closure, tuple)).or_insert((Vec::new(), place.clone())).0.push(self.terms.and(parts));
                }
            }
        }
        let settled = |(at, closure): (usize, &super::Closure)| {
            let all = closure.stated.iter().map(|stated| &stated.0).chain(&closure.left_open);
            all.map(|args| (at, args.clone())).collect::<Vec<_>>()
        };
        if !opened.is_empty() {
            initial.closures.iter().enumerate().flat_map(settled).for_each(|atom| drop(opened.swap_remove(&atom)));
        }
        for ((closure, args), (cases, place)) in opened {
            let closure = &mut initial.closures[closure];
            let (atom, is_stated) = (self.terms.apply(Op::Fluent(closure.symbol), &args), self.terms.or(cases));
            initial.facts.push(Located { term: self.terms.implies(atom, is_stated), place });
            closure.left_open.push(args);
        }
    }

    /// `over` holds the values of the `forall`s around the facts.
    fn facts(
        &mut self,
        facts: &Facts,
        (over, reached): (&[Term], Term),
        draws: &mut Vec<Draw>,
        stated: &mut Stated,
    ) -> Option<Term> {
        let parts = match facts {
            Facts::Formula(formula) => self.each(formula.conjuncts(), |checker, part| {
                let term = checker.formula(part)?;
                if matches!(part.kind, ExprKind::Call(_)) {
                    stated.extend(checker.terms.conjuncts(term).into_iter().map(|atom| (atom, reached)));
                }
                Some(term)
            })?,
            Facts::All(all) => self.each(all, |checker, part| checker.facts(part, (over, reached), draws, stated))?,
            Facts::Forall(binders, body) => {
                let (sorts, mut parts) = (self.listable(binders)?, Vec::new());
                for values in self.terms.tuples(&sorts) {
                    let over = [over, &values].concat();
                    if draws.len() as u128 > 16 * MAX_VALUES {
                        return self.fail(binders[0].name.span, "this makes more than a million draws");
                    }
                    let check = |checker: &mut Self| deep(|| checker.facts(body, (&over, reached), draws, stated));
                    parts.push(self.with_values(binders, &values, check)?);
                }
                parts
            }
            Facts::Chance(written) => {
                let Checked { draw, outcome, .. } =
                    self.draw(written, reached, |terms, symbol| terms.apply(Op::Fluent(symbol), over))?;
                if matches!(&draw.odds, Odds::Even(tuples) if tuples.is_empty()) {
                    return self.fail(written.span, "no value fits this draw");
                }
                draws.push(draw);
                let parts = self.parts(written, &outcome, |checker, part, is_taken| {
                    let reached = checker.terms.and([reached, is_taken]);
                    checker.facts(part, (over, reached), draws, stated)
                })?;
                match written.odds {
                    ast::Odds::Even(..) => parts,
                    _ => vec![self.terms.ite(outcome[0], parts[0], parts.get(1).copied().unwrap_or(Term::TRUE))],
                }
            }
        };
        Some(self.terms.and(parts))
    }
}

/// A fault is there if some outcome shows it, and so is a matter of the state before the action alone.
pub(super) fn close_faults(terms: &mut Terms, action: &mut Action) {
    let mut named = FxHashMap::default();
    let name = |&atom: &Term| {
        let var = terms.new_var("outcome", terms.declared_sort(atom).unwrap_or(SortId::BOOL));
        named.insert(atom, terms.var(var));
        var
    };
    let vars: Vec<Var> = action.draws.iter().flat_map(|draw| &draw.atoms).map(name).collect();
    for fault in action.faults.iter_mut().filter(|_| !vars.is_empty()) {
        let condition = terms.rewrite(fault.condition, &mut named, &mut |_, _| None);
        fault.condition = vars.iter().fold(condition, |body, &var| {
            // Written out, a few coins cost a step nothing.
            if vars.len() > MAX_EXPANDED_COINS || terms.var_sort(var) != SortId::BOOL {
                return terms.exists(var, body);
            }
            let sides = [Term::TRUE, Term::FALSE].map(|side| terms.substitute(body, &[(var, side)]));
            terms.or(sides)
        });
    }
    action.faults.retain(|fault| fault.condition != Term::FALSE);
}

/// Gives each action with a model a law without effects for every fluent that the model may change. Fails for a model
/// that does its own action, and for an axiom that asks whether such an action was done.
pub(super) fn link_models(actions: &mut [Action], wait: &Action, code: &Codebase, asked: &[Op]) -> Vec<Diagnostic> {
    let inner = |action: &Action| {
        let statements = action.model.into_iter().flat_map(|model| code.reachable(model.code));
        statements
            .filter_map(|id| if let Code::Act(inner, _) = **code.get(id) { Some(inner.index()) } else { None })
            .collect()
    };
    let inner: Vec<Vec<usize>> = actions.iter().map(inner).collect();
    let edges = inner.iter().enumerate().flat_map(|(outer, all)| all.iter().map(move |&inner| (outer, inner)));
    let (dependencies, mut errors) = (analyse(actions.len(), edges), Vec::new());
    let mut fail = |action: &Action, message: String| {
        errors.extend(action.model.map(|model| Diagnostic::new(code.place(model.code).clone(), message)))
    };
    for cycle in dependencies.cycles {
        fail(&actions[cycle[0]], format!("models form a cycle: {}", show_cycle(&cycle, |at| &actions[at].name)));
    }
    for outer in dependencies.order {
        let Some(model) = actions[outer].model else { continue };
        if asked.iter().any(|op| matches!(op, Op::Did(action) if action.index() == outer)) {
            let name = &actions[outer].name;
            fail(
                &actions[outer],
                format!("`did {name}` cannot be asked: only the actions of this model change anything"),
            );
        }
        if code.summary(model.code).asks_known {
            fail(&actions[outer], "a model is part of the world, and cannot ask what is `known`".to_owned());
        }
        let all =
            inner[outer].iter().map(|&at| &actions[at]).chain(code.summary(model.code).takes_time.then_some(wait));
        let changed: Vec<SymbolId> = all.flat_map(|action| &action.laws).map(|law| law.symbol).collect();
        for symbol in changed {
            if actions[outer].laws.iter().all(|law| law.symbol != symbol) {
                actions[outer].laws.push(Law { symbol, effects: Vec::new() });
            }
        }
    }
    errors
}
