//! The passes that turn declarations, in any order, into a theory.

use std::sync::Arc;

use indexmap::IndexMap;

use super::graph::{analyse, show_cycle};
use super::laws::{add_axioms, add_effects};
use super::load::Loaded;
use super::names::{Definition, Table};
use super::{
    Action, Callee, Checker, Codebase, Compiled, Meaning, Names, NextAxioms, Property, Sensed, Theory, chance, sorts,
    time,
};
use crate::error::{Diagnostic, Error, Result};
use crate::logic::{ActionId, Op, SymbolId, Terms, Var, deep};
use crate::source::Source;
use crate::syntax::ast::{self, Declaration, DeclarationKind, Expr, ExprKind};

type Declarations = [(Arc<Source>, Declaration)];

struct Builder {
    names: Names,
    terms: Terms,
    code: Codebase,
    errors: Vec<Diagnostic>,
}

pub fn build(Loaded { sources, declarations }: Loaded) -> Result<Theory> {
    let (mut names, mut errors) = (Names::default(), Vec::new());
    let terms = Terms::new(Arc::new(sorts::signature(&declarations, &mut names, &mut errors)));
    let mut builder = Builder { names, terms, code: Codebase::default(), errors };
    builder.declare(&declarations);
    // With a name or sort in error, the checks of its uses would mislead.
    let is_declared = builder.errors.iter().all(|error| error.message().ends_with("is declared twice"));
    let parts = is_declared.then(|| {
        builder.definitions(&declarations);
        builder.durations(&declarations);
        let (actions, idle, next_axioms, sensed) = builder.laws(&declarations, &sources[0]);
        let results = actions.iter().enumerate().filter_map(|(at, action)| Some((ActionId::at(at), action.senses?)));
        builder.names.results = results.collect();
        let pairs = declarations.iter().map(|(source, declaration)| (source, declaration));
        let initial = builder.check(&sources[0], |checker| checker.initial(pairs));
        (actions, idle, next_axioms, sensed, initial, builder.programs(&declarations))
    });
    let Builder { names, mut terms, mut code, mut errors } = builder;
    let Some((mut actions, [idle, wait], next_axioms, sensed, initial, properties)) =
        parts.filter(|_| errors.is_empty())
    else {
        let file_order = |file| sources.iter().position(|source| source.name == file);
        errors.sort_by_cached_key(|error| {
            error.location().map(|(file, line, column)| (file_order(file.to_owned()), line, column))
        });
        errors.truncate(50);
        return Err(Error::Invalid(errors));
    };
    code.summarize(&terms);
    let (made, _) = (terms.node_count(), terms.now());
    let reads_clock = terms.node_count() == made;
    let has_time =
        code.takes_time() || reads_clock || !names.durations.is_empty() || !terms.signature().rates.is_empty();
    let wait = time::with_flow(&mut terms, wait);
    if actions.iter().any(|action| action.model.is_some()) {
        let axioms = next_axioms.values().flat_map(|next| &next.axioms).flat_map(|axiom| [axiom.guard, axiom.value]);
        let asked: Vec<Op> = terms.subterms(axioms).into_iter().map(|part| terms.op(part)).collect();
        let errors = chance::link_models(&mut actions, &wait, &code, &asked);
        if !errors.is_empty() {
            return Err(Error::Invalid(errors));
        }
    }
    Ok(Theory(Arc::new(Compiled {
        sources,
        journal_text: Default::default(),
        names,
        terms,
        code,
        actions,
        idle,
        wait,
        has_time,
        next_axioms,
        sensed,
        initial,
        properties,
    })))
}

impl Builder {
    fn check<T>(&mut self, source: &Arc<Source>, check: impl FnOnce(&mut Checker) -> T) -> T {
        let mut checker = Checker::new(&self.names, &mut self.terms, &mut self.code, source);
        checker.errors = std::mem::take(&mut self.errors);
        let checked = check(&mut checker);
        self.errors = checker.errors;
        checked
    }

    /// Enters the names of definitions, actions and procedures.
    fn declare(&mut self, declarations: &Declarations) {
        let mut properties = Table::default();
        for (source, declaration) in declarations {
            let declared = match &declaration.kind {
                DeclarationKind::Definition(ast::Definition { name, .. }) => {
                    self.names.definitions.push(None);
                    let meaning = Meaning::Definition(self.names.definitions.len() - 1);
                    self.names.values.declare(&name.text, meaning, source.place(name.span))
                }
                DeclarationKind::Action(action) => self.declare_action(source, action),
                DeclarationKind::Durative(durative) => {
                    let (start, name) = (ActionId::at(self.names.action_parameters.len()), &durative.name);
                    // A phase's name clashes only if the action's does.
                    durative.phases.iter().for_each(|phase| drop(self.declare_action(source, phase)));
                    self.names.durations.insert(start, None);
                    self.names.callees.declare(&name.text, Callee::Action(start), source.place(name.span))
                }
                DeclarationKind::Procedure(procedure @ ast::Procedure { name, .. }) => {
                    let Some(id) = self.check(source, |checker| checker.declare_procedure(procedure)) else { continue };
                    self.names.callees.declare(&name.text, Callee::Procedure(id), source.place(name.span))
                }
                DeclarationKind::Property(ast::Property { name, .. }) => {
                    properties.declare(&name.text, (), source.place(name.span))
                }
                _ => Ok(()),
            };
            self.errors.extend(declared.err());
        }
    }

    fn declare_action(&mut self, source: &Arc<Source>, action: &ast::Action) -> std::result::Result<(), Diagnostic> {
        let parameters = self.check(source, |checker| checker.declare(&action.parameters, Terms::new_parameter));
        let callee = Callee::Action(ActionId::at(self.names.action_parameters.len()));
        self.names.action_parameters.push(parameters.unwrap_or_default());
        self.names.callees.declare(&action.name.text, callee, source.place(action.name.span))
    }

    fn durations(&mut self, declarations: &Declarations) {
        let mut next = 0;
        for (source, Declaration { kind, .. }) in declarations {
            if let DeclarationKind::Durative(durative) = kind {
                let duration = self.check(source, |checker| checker.duration(ActionId::at(next), durative));
                self.names.durations.insert(ActionId::at(next), duration);
            }
            next += kind.actions().len();
        }
    }

    /// Checks each definition after those that it uses.
    fn definitions(&mut self, declarations: &Declarations) {
        let definitions: Vec<(&Arc<Source>, &ast::Definition)> = declarations
            .iter()
            .filter_map(|(source, declaration)| match &declaration.kind {
                DeclarationKind::Definition(definition) => Some((source, definition)),
                _ => None,
            })
            .collect();
        let mut uses = Vec::new();
        for (index, (_, definition)) in definitions.iter().enumerate() {
            let mut bound = definition.parameters.iter().map(|binder| binder.name.text.as_str()).collect();
            self.definitions_used(&definition.body, &mut bound, &mut |used| uses.push((index, used)));
        }
        let dependencies = analyse(definitions.len(), uses);
        for cycle in &dependencies.cycles {
            let (source, first) = definitions[cycle[0]];
            let path = show_cycle(cycle, |index| &definitions[index].1.name.text);
            self.errors
                .push(Diagnostic::new(source.place(first.name.span), format!("definitions form a cycle: {path}")));
        }
        for index in dependencies.order {
            let (source, definition) = definitions[index];
            self.names.definitions[index] = self.check(source, |checker| {
                checker.allows_known = true;
                let parameters = checker.declare(&definition.parameters, Terms::new_parameter);
                let body =
                    checker.within(&definition.parameters, parameters.as_deref(), |checker| match &definition.result {
                        Some(sort) => checker.sort(sort).and_then(|sort| checker.of_sort(&definition.body, sort)),
                        None => checker.expression(&definition.body),
                    });
                Some(Definition { parameters: parameters?, body: body? })
            });
        }
    }

    fn definitions_used<'e>(&self, expr: &'e Expr, bound: &mut Vec<&'e str>, found: &mut dyn FnMut(usize)) {
        let outer = bound.len();
        match &expr.kind {
            ExprKind::Quantified(_, binders, _) => bound.extend(binders.iter().map(|binder| binder.name.text.as_str())),
            ExprKind::Call(call) if !call.args.is_empty() || !bound.contains(&call.name.text.as_str()) => {
                if let Some(Meaning::Definition(used)) = self.names.values.get(&call.name.text) {
                    found(used);
                }
            }
            _ => {}
        }
        deep(|| expr.children().into_iter().for_each(|child| self.definitions_used(child, bound, found)));
        bound.truncate(outer);
    }

    /// For each symbol, the variables that stand for its arguments in axioms.
    fn argument_vars(&mut self, declarations: &Declarations) -> Vec<Vec<Var>> {
        let signature = Arc::clone(self.terms.signature());
        let symbols = declarations.iter().filter_map(|(_, declaration)| match &declaration.kind {
            DeclarationKind::Symbol(symbol) => Some(symbol),
            _ => None,
        });
        let vars = symbols.zip(&signature.symbols).map(|(written, symbol)| {
            let parameters = written.parameters.iter().zip(&symbol.parameters);
            parameters.map(|(binder, &sort)| self.terms.new_var(&binder.name.text, sort)).collect()
        });
        let mut vars: Vec<Vec<Var>> = vars.collect();
        vars.resize(signature.symbols.len(), Vec::new());
        for (fluent, rate) in &signature.rates {
            vars[rate.index()] = vars[fluent.index()].clone();
        }
        vars
    }

    /// The actions with their laws, the laws of a step without one and of a wait, and the `next` and sensed-fluent axioms.
    fn laws(
        &mut self,
        declarations: &Declarations,
        file: &Arc<Source>,
    ) -> (Vec<Action>, [Action; 2], IndexMap<SymbolId, NextAxioms>, Vec<Sensed>) {
        let vars = self.argument_vars(declarations);
        let (mut bodies, mut sensed, mut axioms) = (Vec::new(), Vec::new(), IndexMap::<_, Vec<_>>::new());
        for (source, Declaration { kind, span }) in declarations {
            self.check(source, |checker| match kind {
                DeclarationKind::Sensed(axiom) => sensed.extend(checker.sensed_axiom(axiom, *span, &vars)),
                DeclarationKind::Next(axiom) => {
                    if let Some((symbol, axiom)) = checker.next_axiom(axiom, *span, &vars) {
                        axioms.entry(symbol).or_default().push(axiom);
                    }
                }
                _ => kind
                    .actions()
                    .iter()
                    .for_each(|action| bodies.push(checker.action_body(ActionId::at(bodies.len()), action))),
            });
        }
        let signature = Arc::clone(self.terms.signature());
        let mut actions = Vec::new();
        for (index, body) in bodies.into_iter().enumerate() {
            let Some(mut action) = body else { continue };
            for (symbol, effect) in &action.effects {
                let Some(axioms) = axioms.get(symbol) else { continue };
                let message = format!("`{}` has both effects and `next` axioms", signature.symbol(*symbol).name);
                let help = format!("state this change in the axiom at {}, with `did`", axioms[0].place);
                self.errors.push(Diagnostic::new(effect.place.clone(), message).with_help(help));
            }
            add_effects(&mut self.terms, &mut action);
            chance::close_faults(&mut self.terms, &mut action);
            let has_model = action.model.is_some();
            for (&symbol, axioms) in axioms.iter().filter(|_| !has_model) {
                add_axioms(&mut self.terms, (ActionId::at(index), &mut action), symbol, &vars[symbol.index()], axioms);
            }
            actions.push(action);
        }
        let (mut idle, none) = (Action::idle(file), ActionId::at(self.names.action_parameters.len()));
        let mut wait = Action::idle(file);
        for (&symbol, axioms) in &axioms {
            add_axioms(&mut self.terms, (none, &mut idle), symbol, &vars[symbol.index()], axioms);
            if !signature.flows(symbol) {
                add_axioms(&mut self.terms, (none, &mut wait), symbol, &vars[symbol.index()], axioms);
            }
        }
        let reads = sensed.iter().flat_map(|&(symbol, Sensed { guard, .. })| {
            let ops: Vec<Op> = self.terms.subterms([guard]).into_iter().map(|term| self.terms.op(term)).collect();
            ops.into_iter().filter_map(move |op| {
                if let Op::Fluent(read) = op { Some((symbol.index(), read.index())) } else { None }
            })
        });
        for cycle in analyse(signature.symbols.len(), reads).cycles {
            let path = show_cycle(&cycle, |index| &signature.symbols[index].name);
            let first = sensed.iter().find(|(symbol, ..)| symbol.index() == cycle[0]);
            let message = format!("the guards of `sensed` axioms form a cycle: {path}");
            self.errors.extend(first.map(|(.., axiom)| Diagnostic::new(axiom.place.clone(), message)));
        }
        let next = axioms.into_iter().map(|(id, axioms)| (id, NextAxioms { vars: vars[id.index()].clone(), axioms }));
        (actions, [idle, wait], next.collect(), sensed.into_iter().map(|(.., axiom)| axiom).collect())
    }

    /// Checks the procedures' bodies, and gives the properties.
    fn programs(&mut self, declarations: &Declarations) -> Vec<Property> {
        let (mut properties, mut ids) = (Vec::new(), (0..).map(super::ProcId::at));
        for (source, declaration) in declarations {
            self.check(source, |checker| match &declaration.kind {
                DeclarationKind::Procedure(procedure) => {
                    ids.next().and_then(|id| checker.define_procedure(id, procedure));
                }
                DeclarationKind::Property(property) => {
                    properties.extend(checker.property(property, source.place(declaration.span)))
                }
                _ => {}
            });
        }
        properties
    }
}
