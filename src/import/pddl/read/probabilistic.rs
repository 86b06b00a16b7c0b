//! Reads `probabilistic` effects and observations. Coins select the outcome, and are printed as draws.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::Reader;
use super::formula::numeral;
use crate::error::Result;
use crate::import::pddl::expr::{Atom, Expr, FALSE, SymbolId, TRUE, Term, VariableId};
use crate::import::pddl::sexp::Sexp;
use crate::import::pddl::task::{Effect, Symbol, SymbolKind};

/// Under `forall`, each object has a draw of its own, so the effects are written out.
const MAX_INSTANCES: usize = 4096;

/// A decimal or a fraction.
fn probability(item: &Sexp) -> Result<BigRational> {
    let exact = |word: &str| {
        let numeral = numeral(word)?;
        let (whole, digits) = numeral.split_once('.').unwrap_or((&numeral, ""));
        Some(BigRational::new(format!("{whole}{digits}").parse().ok()?, BigInt::from(10).pow(digits.len() as u32)))
    };
    let number = item.word().and_then(|word| {
        let (above, below) = word.split_once('/').unwrap_or((word, "1"));
        Some(exact(above)? / exact(below).filter(|below| !below.is_zero())?)
    });
    let is_probability = |number: &BigRational| !number.is_negative() && *number <= BigRational::one();
    number.filter(is_probability).ok_or_else(|| item.expected("a probability from 0 to 1"))
}

impl Reader {
    /// With the probability that the outcomes leave, nothing happens.
    pub(super) fn probabilistic_effect(
        &mut self,
        (item, parts): (&Sexp, &[Sexp]),
        (variables, condition): (&[VariableId], &Expr),
        all: &mut Vec<Effect>,
    ) -> Result<()> {
        if parts.is_empty() || parts.len() % 2 == 1 {
            return Err(item.expected("`probabilistic` and pairs of a probability and an effect"));
        }
        let (mut left, mut is_open, mut effects) = (BigRational::one(), TRUE, Vec::new());
        for pair in parts.chunks(2) {
            let share = probability(&pair[0])?;
            if share > left {
                return Err(pair[0].error("these probabilities add up to more than 1".to_owned()));
            }
            let heads = if share.is_zero() { FALSE } else { self.new_coin(&share / &left, variables) };
            let condition = Expr::and([condition.clone(), is_open.clone(), heads.clone()]);
            self.effect(&pair[1], variables, &condition, &mut effects)?;
            (left, is_open) = (left - share, Expr::and([is_open, heads.negated()]));
        }
        effects.retain(|effect| effect.condition != FALSE);
        for &variable in variables {
            let members = &self.task.types[self.task.type_of(variable)].members;
            for effect in std::mem::take(&mut effects) {
                match effect.variables.contains(&variable) {
                    true => effects.extend(members.iter().map(|&it| effect.instance(&[(variable, Term::Object(it))]))),
                    false => effects.push(effect),
                }
                if effects.len() > MAX_INSTANCES {
                    return Err(item.error(format!("this has more instances than the limit of {MAX_INSTANCES}")));
                }
            }
        }
        let action = self.task.actions.len();
        self.uncertain.extend(effects.iter().map(|effect| (action, effect.clone())));
        all.extend(effects);
        Ok(())
    }

    /// The formula is observed rightly with the probability, and otherwise its opposite is.
    pub(super) fn noisy_observation(&mut self, item: &Sexp, parts: &[Sexp]) -> Result<Expr> {
        let [odds, seen] = parts else { return Err(item.expected("`probabilistic`, a probability and a formula")) };
        let (is_right, seen) = (self.new_coin(probability(odds)?, &[]), self.formula(seen)?);
        Ok(Expr::or([Expr::and([is_right.clone(), seen.clone()]), Expr::and([is_right.negated(), seen.negated()])]))
    }

    fn new_coin(&mut self, heads: BigRational, variables: &[VariableId]) -> Expr {
        if heads.is_integer() {
            return if heads.is_one() { TRUE } else { FALSE };
        }
        let symbol = SymbolId(self.task.symbols.len());
        let (name, kind) = (format!("unnamed-coin-{}", symbol.0), SymbolKind::Coin(heads.to_string()));
        self.task.symbols.push(Symbol { name, parameters: variables.to_vec(), kind });
        Expr::Atom(Atom { symbol, arguments: variables.iter().copied().map(Term::Variable).collect() })
    }
}
