//! Reads the declarations of types, objects, variables, predicates, functions and derived predicates.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use super::{Definition, Namespace, Reader, refused_feature};
use crate::error::Result;
use crate::import::pddl::expr::{Atom, Expr, FALSE, SymbolId, Term, VariableId};
use crate::import::pddl::sexp::Sexp;
use crate::import::pddl::task::{Symbol, SymbolKind, Variable};
use crate::import::pddl::types::{ROOT, TypeId, Types};

/// Each item of a list such as `a b - t c - (either u v) d`, with the names of its types.
fn typed_list<'s, 'a>(items: &'s [Sexp<'a>]) -> Result<Vec<(&'s Sexp<'a>, Vec<&'s str>)>> {
    let mut typed: Vec<(&Sexp, Vec<&str>)> = Vec::new();
    let mut first_untyped = 0;
    let mut items = items.iter();
    while let Some(item) = items.next() {
        let types = match item.word().and_then(|word| word.strip_prefix('-')) {
            Some("") => type_names(items.next().ok_or_else(|| item.expected("a type after `-`"))?)?,
            Some(attached) if attached.starts_with(char::is_alphabetic) => vec![attached],
            _ => {
                typed.push((item, Vec::new()));
                continue;
            }
        };
        typed[first_untyped..].iter_mut().for_each(|entry| entry.1.clone_from(&types));
        first_untyped = typed.len();
    }
    Ok(typed)
}

fn type_names<'s>(item: &'s Sexp) -> Result<Vec<&'s str>> {
    match item.form() {
        Some(("either", parts @ [_, ..])) => Ok(parts.iter().map(type_names).collect::<Result<Vec<_>>>()?.concat()),
        _ => Ok(vec![name(item, "a type")?]),
    }
}

pub fn name<'s>(item: &'s Sexp, what: &str) -> Result<&'s str> {
    if let Some(feature) = item.form().and_then(|(head, _)| refused_feature(head)) {
        return Err(item.unsupported(&feature));
    }
    item.word().filter(|word| !word.starts_with(['?', ':']) && *word != "-").ok_or_else(|| item.expected(what))
}

/// Also gives the id of the first type that `:types` does not mention. The problem's objects are read here too,
/// because domains use them as if they were constants.
pub fn types_and_objects(domain: &Definition, problem: &Definition) -> Result<(Types, TypeId)> {
    let declared = domain.contents(":types").map(typed_list).collect::<Result<Vec<_>>>()?.concat();
    // A domain that gives `object` a parent means it as an ordinary type.
    let object_is_ordinary = declared
        .iter()
        .any(|(item, parents)| item.word() == Some("object") && parents.iter().any(|&parent| parent != "object"));
    let mut types = Types::new(if object_is_ordinary { "any object" } else { "object" });
    for (item, parents) in &declared {
        let subtype = types.named(name(item, "a type")?);
        for parent in parents {
            let parent = types.named(parent);
            types.add_subtype(subtype, parent);
        }
    }
    let first_undeclared = TypeId(types.ids().count());

    let mut objects: IndexMap<String, BTreeSet<TypeId>> = IndexMap::new();
    for items in domain.contents(":constants").chain(problem.contents(":objects")) {
        for (item, of) in typed_list(items)? {
            let object = objects.entry(name(item, "an object's name")?.to_owned()).or_default();
            object.extend(of.into_iter().map(|name| types.named(name)));
        }
    }
    if let Err(cyclic) = types.populate(objects) {
        let name = types.label(cyclic);
        let item = declared.iter().map(|entry| entry.0).find(|item| item.word() == Some(&name));
        return Err(item.unwrap_or(domain.header).error(format!("the type `{name}` is part of a cycle of subtypes")));
    }
    Ok((types, first_undeclared))
}

/// One `(:derived HEAD BODY)`.
pub struct Rule {
    head: Atom,
    variables: Vec<VariableId>,
    body: Expr,
}

impl Reader {
    pub(super) fn variables(&mut self, items: &[Sexp]) -> Result<Vec<VariableId>> {
        let mut variables = Vec::new();
        for (item, of) in typed_list(items)? {
            let name = item.word().and_then(|word| word.strip_prefix('?')).filter(|name| !name.is_empty());
            let name = name.ok_or_else(|| item.expected("a variable, such as `?x`"))?.to_owned();
            let parts: Vec<TypeId> = of.into_iter().map(|name| self.task.types.named(name)).collect();
            let of = self.task.types.union(parts);
            variables.push(self.task.new_variable(Variable { name, of }));
        }
        Ok(variables)
    }

    pub(super) fn overloads(&self, namespace: Namespace, name: &str) -> &[SymbolId] {
        self.symbols.get(&(namespace, name.to_owned())).map_or(&[], Vec::as_slice)
    }

    pub(super) fn symbol(&self, namespace: Namespace, name: &str, arity: usize) -> Option<SymbolId> {
        self.overloads(namespace, name).iter().copied().find(|id| self.task.symbols[id.0].parameters.len() == arity)
    }

    /// Declares the symbol in `(name ?x - t …)`, unless it has been declared already.
    fn declare(&mut self, namespace: Namespace, item: &Sexp) -> Result<SymbolId> {
        let (head, parameters) = item.list().and_then(<[_]>::split_first).unwrap_or((item, &[]));
        if let Some(feature) = head.word().filter(|word| word.starts_with(':')).and_then(refused_feature) {
            return Err(item.unsupported(&feature));
        }
        let name = name(head, "a declaration, such as `(on ?x ?y)`")?;
        let parameters = self.variables(parameters)?;
        if let Some(earlier) = self.symbol(namespace, name, parameters.len()) {
            return Ok(earlier);
        }
        let id = SymbolId(self.task.symbols.len());
        let kind = if namespace == Namespace::Predicates { SymbolKind::Predicate } else { SymbolKind::Function };
        self.task.symbols.push(Symbol { name: name.to_owned(), parameters, kind });
        self.symbols.entry((namespace, name.to_owned())).or_default().push(id);
        Ok(id)
    }

    pub(super) fn declare_predicates(&mut self, items: &[Sexp]) -> Result<()> {
        // Some domains list `=` among their predicates. It is equality all the same.
        let mut own = items.iter().filter(|item| !matches!(item.form(), Some(("=", _))));
        own.try_for_each(|item| self.declare(Namespace::Predicates, item).map(drop))
    }

    /// The type in `(TYPE x)`, unless a predicate of one argument is declared with that name.
    pub(super) fn type_tested_by(&self, item: &Sexp) -> Option<TypeId> {
        let (name, [_]) = item.form()? else { return None };
        let types = &self.task.types;
        let of = types.find(name).filter(|&of| of < self.first_undeclared_type || !types[of].members.is_empty())?;
        self.symbol(Namespace::Predicates, name, 1).is_none().then_some(of)
    }

    /// The predicate that holds of a type's objects. It is derived, so it cannot change.
    pub(super) fn predicate_of(&mut self, of: TypeId) -> SymbolId {
        let task = &mut self.task;
        *self.type_predicates.entry(of).or_insert_with(|| {
            let parameter = task.new_variable(Variable { name: "x".to_owned(), of: ROOT });
            let kind = SymbolKind::Derived(task.has_type(Term::Variable(parameter), of));
            task.symbols.push(Symbol { name: task.types.label(of), parameters: vec![parameter], kind });
            SymbolId(task.symbols.len() - 1)
        })
    }

    pub(super) fn declare_functions(&mut self, items: &[Sexp]) -> Result<()> {
        for (item, result) in typed_list(items)? {
            if !matches!(result[..], [] | ["number" | "int" | "integer" | "real" | "float"]) {
                return Err(item.unsupported("object fluents (functions whose values are not numbers)"));
            }
            self.declare(Namespace::Functions, item)?;
        }
        Ok(())
    }

    /// Many domains use `total-cost` without declaring it.
    pub(super) fn declare_total_cost(&mut self, item: &Sexp) -> Result<()> {
        if item.word() == Some("total-cost") || matches!(item.form(), Some(("total-cost", []))) {
            self.declare(Namespace::Functions, item)?;
        }
        Ok(())
    }

    pub(super) fn derivation_rules(&mut self, domain: &Definition) -> Result<Vec<Rule>> {
        let mut written = Vec::new();
        for (section, items) in domain.sections(":derived") {
            let [head, body] = items else { return Err(section.expected("`(:derived (NAME ?x …) FORMULA)`")) };
            if matches!(head.form(), Some(("=", _))) {
                return Err(head.error("`=` is equality, so it cannot be derived"));
            }
            let symbol = self.declare(Namespace::Predicates, head)?;
            self.task.symbols[symbol.0].kind = SymbolKind::Derived(FALSE);
            written.push((symbol, head, body));
        }
        let mut rules = Vec::new();
        let mut uses = DiGraphMap::<SymbolId, ()>::new();
        for &(symbol, head, body) in &written {
            let variables = self.variables(head.form().map_or(&[], |(_, variables)| variables))?;
            let head = self.apply(symbol, variables.iter().copied().map(Term::Variable).collect());
            let body = self.within(&variables, |reader| reader.formula(body))?;
            uses.extend(body.atoms().into_iter().map(|atom| (symbol, atom.symbol)));
            if !self.task.are_vacuous(&variables) {
                rules.push(Rule { head, variables, body });
            }
        }
        let cycles =
            kosaraju_scc(&uses).into_iter().filter(|group| group.len() > 1 || uses.contains_edge(group[0], group[0]));
        let recursive: BTreeSet<SymbolId> = cycles.flatten().collect();
        match written.iter().find(|(symbol, ..)| recursive.contains(symbol)) {
            Some((symbol, head, _)) => {
                let name = &self.task.symbols[symbol.0].name;
                Err(head.unsupported(&format!("recursive derived predicates (`:derived`, here `{name}`)")))
            }
            None => Ok(rules),
        }
    }

    /// Joins the rules into definitions. This comes last, because uses may have widened the parameters' types.
    pub(super) fn define(&mut self, rules: Vec<Rule>) {
        let mut cases: IndexMap<SymbolId, Vec<Expr>> = IndexMap::new();
        for Rule { head, variables, body } in rules {
            let parameters = &self.task.symbols[head.symbol.0].parameters;
            let parameters: Vec<Term> = parameters.iter().copied().map(Term::Variable).collect();
            let (binding, applies) = self.task.matching(&variables, &head.arguments, &parameters);
            cases.entry(head.symbol).or_default().push(Expr::and([applies, body.substitute(&binding)]));
        }
        for (symbol, cases) in cases {
            self.task.symbols[symbol.0].kind = SymbolKind::Derived(Expr::or(cases));
        }
    }
}
