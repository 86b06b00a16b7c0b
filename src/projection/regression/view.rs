//! Views: the values for which a condition may hold, kept up from one state to the next.
//!
//! A loop such as `while exists x. f(x) { pick x where g(x) { … } }` passes over the same values at every step, and no
//! index helps if the condition is negative or compound. A view remembers each value for which the condition was false,
//! with the cells that were read to find that, and tries the value again only once one of those has changed. This is
//! incremental view maintenance, done lazily as with the watched literals of a SAT solver.
//!
//! A view is made once plain scans have cost more than it will, and dropped if it does not pay.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::reads::{Cells, Reads};
use super::regress::{Bindings, MAX_INSTANCES, Regression};
use super::values::Values;
use crate::error::Result;
use crate::logic::{Args, Op, Part, SymbolId, Term, Var};
use crate::projection::{Projector, Situation};

/// A scan draws so many values before it looks for a view. Most end sooner.
const PLAIN_DRAWS: u32 = 4;
const MIN_VALUES: u128 = 64;
/// Scans that are shorter on average get no view.
const MIN_SCAN: usize = 8;
/// A value that was ruled out by more cells is tried again after any change of their symbols.
const MAX_WATCHED: usize = 32;
/// Per value. Beyond it, most watches are stale.
const MAX_WATCHES: usize = 2 * MAX_WATCHED;
/// In conditions, and in values of their views.
const MAX_KEPT: usize = 1 << 21;

#[derive(Default)]
pub(crate) struct Views {
    /// By variable, condition, and the values of the condition's other variables.
    accounts: FxHashMap<(Var, Term, Args), Rc<RefCell<Account>>>,
    kept: usize,
}

/// What the scans for one condition have cost.
#[derive(Default)]
struct Account {
    scans: usize,
    draws: usize,
    failed_views: u32,
    view: Option<View>,
}

struct View {
    formula: Term,
    symbols: Vec<SymbolId>,
    /// The one that the rest holds of.
    situation: Situation,
    /// A bit for each value by its position, which is set if the formula is false for it.
    ruled_out: Vec<u64>,
    watchers: FxHashMap<Cells, SmallVec<[u32; 2]>>,
    watches: usize,
    /// How many more values it may try before it has cost more than plain scans.
    credit: isize,
}

impl View {
    /// `None` if the formula has a part whose value may depend on more than the cells read.
    fn new(projector: &Projector, formula: Term, situation: Situation, size: usize) -> Option<View> {
        let mut symbols = Vec::new();
        for part in projector.terms.subterms([formula]) {
            match projector.terms.op(part) {
                Op::Fluent(symbol) => symbols.push(symbol),
                Op::Var(_) | Op::Exists(_) | Op::In(_) | Op::Not | Op::And | Op::Or | Op::OneOf | Op::Ite => {}
                Op::Eq | Op::Le | Op::Sum | Op::Mul | Op::Div | Op::IntDiv | Op::Mod | Op::Floor => {}
                _ => return None,
            }
        }
        symbols.sort_unstable();
        symbols.dedup();
        let (ruled_out, watchers) = (vec![0; size.div_ceil(64)], FxHashMap::default());
        Some(View { formula, symbols, situation, ruled_out, watchers, watches: 0, credit: 2 * size as isize })
    }

    fn move_to(&mut self, projector: &Projector, situation: Situation) {
        let touched = projector.touched(&self.symbols, std::mem::replace(&mut self.situation, situation), situation);
        let Some(touched) = touched.filter(|_| self.watches < MAX_WATCHES * 64 * self.ruled_out.len()) else {
            self.ruled_out.fill(0);
            (self.watchers, self.watches) = Default::default();
            return;
        };
        self.credit -= touched.len() as isize / 8;
        for position in touched.iter().filter_map(|cells| self.watchers.remove(cells)).flatten() {
            self.ruled_out[position as usize / 64] &= !(1 << (position % 64));
            self.watches -= 1;
        }
    }

    /// The first position from this one on that is not ruled out. It may lie beyond the sort.
    fn first_open(&self, from: usize) -> usize {
        let open =
            |word: usize| !self.ruled_out[word] & if word == from / 64 { u64::MAX << (from % 64) } else { u64::MAX };
        let word = (from / 64..self.ruled_out.len()).find(|&word| open(word) != 0);
        word.map_or(64 * self.ruled_out.len(), |word| 64 * word + open(word).trailing_zeros() as usize)
    }

    fn rule_out(&mut self, position: usize, mut cells: Vec<Cells>) {
        cells.sort_unstable();
        cells.dedup();
        if cells.len() > MAX_WATCHED {
            cells = self.symbols.iter().map(|&symbol| Cells::all(symbol)).collect();
        }
        self.watches += cells.len();
        cells.into_iter().for_each(|cells| self.watchers.entry(cells).or_default().push(position as u32));
        self.ruled_out[position / 64] |= 1 << (position % 64);
    }
}

/// Draws values in their order, and may pass over those for which a condition is false.
pub struct Scan<'a> {
    values: Values,
    /// The variable, and others for which the condition need only have some value.
    vars: &'a [Var],
    condition: Term,
    drawn: u32,
    last: Option<Term>,
    account: Option<Rc<RefCell<Account>>>,
    /// Whether a view has gone ahead of `values`.
    has_jumped: bool,
}

impl Projector {
    /// `values` are those of the first variable.
    pub fn scan<'a>(&self, values: Values, vars: &'a [Var], condition: Term) -> Scan<'a> {
        Scan { values, vars, condition, drawn: 0, last: None, account: None, has_jumped: false }
    }
}

impl Scan<'_> {
    pub fn next(
        &mut self,
        projector: &mut Projector,
        situation: Situation,
        bindings: &[(Var, Term)],
    ) -> Result<Option<Term>> {
        self.next_within(projector, situation, bindings, 1)
    }

    /// `instances` counts those of the quantifiers around the condition.
    #[inline]
    pub(super) fn next_within(
        &mut self,
        projector: &mut Projector,
        situation: Situation,
        bindings: &[(Var, Term)],
        instances: u128,
    ) -> Result<Option<Term>> {
        if self.drawn == PLAIN_DRAWS && !self.condition.is_constant() {
            self.account = self.open_account(projector, situation, bindings);
        }
        self.drawn = self.drawn.saturating_add(1);
        self.last = match self.account.clone() {
            None => self.values.next(projector),
            Some(account) => self.next_on(&account, projector, situation, bindings, instances)?,
        };
        Ok(self.last)
    }

    fn open_account(
        &self,
        projector: &mut Projector,
        situation: Situation,
        bindings: &[(Var, Term)],
    ) -> Option<Rc<RefCell<Account>>> {
        let size = projector.terms.signature().sort(self.values.sort).size();
        let size = size.filter(|size| (MIN_VALUES..=MAX_INSTANCES).contains(size))? as usize;
        let value = |var| bindings.iter().rfind(|binding| binding.0 == var).map(|binding| binding.1);
        let others = projector.terms.free_vars(self.condition).iter().filter(|var| !self.vars.contains(var));
        let others = others.map(|&var| value(var).filter(|value| value.is_constant())).collect::<Option<Args>>()?;
        if projector.views.kept > MAX_KEPT {
            projector.views = Views::default();
        }
        let shared =
            Rc::clone(projector.views.accounts.entry((self.vars[0], self.condition, others)).or_insert_with(|| {
                projector.views.kept += MIN_VALUES as usize;
                Rc::default()
            }));
        let account = &mut *shared.borrow_mut();
        if let Some(view) = &mut account.view {
            view.credit = (view.credit + (account.draws / account.scans / 2) as isize).min(4 * size as isize);
            return Some(Rc::clone(&shared));
        }
        account.scans += 1;
        if account.draws > (2 * size) << (2 * account.failed_views) && account.draws > MIN_SCAN * account.scans {
            let formula = projector.terms.exists_all(&self.vars[1..], self.condition);
            account.view = View::new(projector, formula, situation, size);
            account.failed_views += u32::from(account.view.is_none());
            projector.views.kept += size;
        }
        Some(Rc::clone(&shared))
    }

    fn next_on(
        &mut self,
        account: &RefCell<Account>,
        projector: &mut Projector,
        situation: Situation,
        bindings: &[(Var, Term)],
        instances: u128,
    ) -> Result<Option<Term>> {
        let sort = self.values.sort;
        let after =
            |projector: &Projector, value| projector.terms.position(value, sort).map_or(0, |at| at as usize + 1);
        // The view is taken out while it is in use, since a formula can be met again inside its own regression.
        let taken = account.borrow_mut().view.take();
        if let Some(mut view) = taken {
            if view.credit >= 0 {
                view.move_to(projector, situation);
                let from = self.last.map_or(0, |last| after(projector, last));
                let next = self.next_in(&mut view, from, projector, bindings, instances)?;
                (account.borrow_mut().view, self.has_jumped) = (Some(view), true);
                return Ok(next);
            }
            let failed_views = account.borrow().failed_views + 1;
            *account.borrow_mut() = Account { failed_views, scans: 1, ..Account::default() };
        }
        account.borrow_mut().draws += 1;
        let passed = self.last.filter(|_| std::mem::take(&mut self.has_jumped)).map(|last| after(projector, last));
        loop {
            match self.values.next(projector) {
                Some(value) if passed.is_some_and(|passed| after(projector, value) <= passed) => {}
                next => return Ok(next),
            }
        }
    }

    fn next_in(
        &self,
        view: &mut View,
        mut position: usize,
        projector: &mut Projector,
        bindings: &[(Var, Term)],
        instances: u128,
    ) -> Result<Option<Term>> {
        let (situation, mut bindings) = (view.situation, Bindings::from_slice(bindings));
        view.symbols.iter().for_each(|&symbol| projector.note_cells(symbol, Cells::all(symbol)));
        loop {
            position = view.first_open(position);
            let members = projector.terms.signature().sort(self.values.sort).members();
            let value = match members.and_then(|members| members.at(position as u128)) {
                Some(Part::Object(object)) => Term::object(object),
                Some(Part::Range(number, _)) => projector.terms.int(number),
                None => return Ok(None),
            };
            projector.tick()?;
            view.credit -= 1;
            bindings.push((self.vars[0], value));
            let outer_reads = projector.reads.replace(Reads::default());
            let holds = Regression::within(projector, situation, &bindings, instances).regress(view.formula);
            let reads = std::mem::replace(&mut projector.reads, outer_reads);
            bindings.pop();
            match (holds?, reads) {
                (Term::FALSE, Some(Reads { cells, has_unknowns: false })) => view.rule_out(position, cells),
                _ => return Ok(Some(value)),
            }
        }
    }
}
