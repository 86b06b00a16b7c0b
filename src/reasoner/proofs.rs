//! Proving and refuting the properties that a theory declares.

use super::Reasoner;
use crate::error::{Diagnostic, Error, Result, did_you_mean};
use crate::verify::{Finding, Job};

/// What [`Reasoner::verify_with`] does besides deciding.
#[derive(Clone, Copy, Debug, Default)]
pub struct VerifyOptions {
    certificate: bool,
}

impl VerifyOptions {
    /// A proof also gives its [`certificate`](crate::Proof::certificate).
    pub fn certificate(self) -> Self {
        VerifyOptions { certificate: true }
    }
}

impl Reasoner {
    /// Proves or refutes the property of this name, one of [`Theory::properties`](crate::Theory::properties).
    ///
    /// Running out of time is a verdict too. The call fails if the initial database is inconsistent, or if the program
    /// can reach a fault of the theory. With no timeout set, it gives up after a time of its own.
    ///
    /// ```
    /// use regolog::{Reasoner, Theory, Verdict};
    ///
    /// let theory = Theory::parse(
    ///     "rigid limit: Int; fluent n: Int;
    ///      action count { effect n := n + 1; }
    ///      initially n = 0 and limit >= 0;
    ///      proc main { while n < limit { count; } }
    ///      property ends of main: AF(final and n = limit);
    ///      property small of main: always n < 3;",
    /// )?;
    /// let mut reasoner = Reasoner::new(&theory);
    ///
    /// assert!(matches!(reasoner.verify("ends")?.verdict, Verdict::Proved(_)));
    /// let Verdict::Refuted(counterexample) = reasoner.verify("small")?.verdict else { panic!() };
    /// assert_eq!(counterexample.steps.len(), 3);
    /// # Ok::<(), regolog::Error>(())
    /// ```
    pub fn verify(&mut self, property: &str) -> Result<Finding> {
        self.verify_with(property, VerifyOptions::default())
    }

    /// The same as [`verify`](Reasoner::verify), with options.
    pub fn verify_with(&mut self, property: &str, options: VerifyOptions) -> Result<Finding> {
        Job { wants_certificate: options.certificate, ..self.proof_job(property)? }.run()
    }

    /// The control graph of the property's program, in Graphviz's DOT language.
    pub fn control_graph(&mut self, property: &str) -> Result<String> {
        self.proof_job(property)?.draw()
    }

    /// Fails unless the theory declares the property.
    pub(crate) fn proof_job(&mut self, name: &str) -> Result<Job<'_>> {
        self.begin_job();
        let projector = &self.interpreter.projector;
        let declared = &projector.theory.properties;
        let property = declared.iter().find(|property| property.name == name).ok_or_else(|| {
            let names = || declared.iter().map(|property| property.name.as_str());
            let all = (!declared.is_empty())
                .then(|| format!("the properties are {}", names().collect::<Vec<_>>().join(", ")));
            Error::from(
                Diagnostic::unplaced(format!("there is no property `{name}`"))
                    .with_help(did_you_mean(name, names()).or(all)),
            )
        })?;
        let deadline = projector.solver.deadline.clone();
        Ok(Job {
            theory: &projector.theory,
            tiers: projector.tiers,
            property,
            deadline,
            wants_certificate: false,
            methods: &[],
        })
    }
}
