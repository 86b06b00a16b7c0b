//! `regolog verify`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use indexmap::{IndexMap, IndexSet};

use super::Settings;
use super::input::TheoryInput;
use super::reply::{Reply, Status, check_writable, write_file};
use super::report::ReportFile;
use crate::error::{Error, Result};
use crate::verify::{Job, method_names};
use crate::{Finding, Reasoner, Verdict};

const CERTIFICATE_HEAD: &str = "; Proof obligations written by regolog. Every check must answer `unsat`.\n\n";

/// Prove or refute the properties that a theory declares
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  regolog verify theories/table.golog
  regolog verify theories/table.golog stays_level --certificate level.smt2
  regolog verify theories/dishes.golog gets_dirty --dot dishes.dot --report dishes.html")]
pub struct Verify {
    #[command(flatten)]
    theory: TheoryInput,
    /// The properties' names [default: all]
    #[arg(value_name = "PROPERTY")]
    properties: Vec<String>,
    /// Write the proofs' obligations as SMT-LIB, for another solver to check
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// Draw the control graph of each property's program, for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
    /// Use only these methods [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = method_names())]
    methods: Vec<String>,
    #[command(flatten)]
    report: ReportFile,
}

impl Verify {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        let (start, theory) = (Instant::now(), self.theory.load()?);
        let mut reasoner = settings.reasoner(&theory);
        let names: IndexSet<&str> = match self.properties.is_empty() {
            true => theory.properties().collect(),
            false => self.properties.iter().map(String::as_str).collect(),
        };
        names.iter().try_for_each(|name| reasoner.proof_job(name).map(drop))?;
        self.certificate.iter().chain(&self.dot).try_for_each(|path| check_writable(path))?;
        self.report.check()?;
        reasoner.check()?;
        if names.is_empty() {
            return Err(Error::message(
                "the theory declares no property; write one as `property safe of main: always …;`",
            ));
        }
        if let Some(path) = &self.dot {
            let graphs = names.iter().map(|name| reasoner.control_graph(name)).collect::<Result<IndexSet<_>>>()?;
            write_file(path, &crate::logic::with_decimals(&graphs.into_iter().collect::<String>()))?;
        }
        let findings = self.decide(&mut reasoner, &names, start, settings.timeout)?;
        if let Some(path) = &self.certificate {
            let scripts = findings.iter().filter_map(|finding| match &finding.verdict {
                Verdict::Proved(proof) => proof.certificate.as_deref(),
                _ => None,
            });
            let scripts: String = scripts.collect();
            let text = if scripts.is_empty() {
                "; No property was proved.\n".into()
            } else {
                CERTIFICATE_HEAD.to_owned() + &scripts
            };
            write_file(path, &text)?;
        }
        Ok(self.report.of_findings(reply(&findings), &theory, findings))
    }

    /// The properties share the time. Those left undecided get what the others did not need, if that is much more.
    fn decide(
        &self,
        reasoner: &mut Reasoner,
        names: &IndexSet<&str>,
        start: Instant,
        limit: Option<Duration>,
    ) -> Result<Vec<Finding>> {
        let mut findings = IndexMap::<&str, (Finding, Option<Duration>)>::new();
        let (wants_certificate, methods) = (self.certificate.is_some(), &self.methods[..]);
        for _ in 0..2 {
            let is_open =
                |name: &&str| findings.get(name).is_none_or(|found| Status::from(&found.0) == Status::Undecided);
            let open: Vec<&str> = names.iter().copied().filter(is_open).collect();
            for (done, &name) in open.iter().enumerate() {
                let share = limit.map(|limit| limit.saturating_sub(start.elapsed()) / (open.len() - done) as u32);
                if findings.get(name).is_none_or(|found| share > found.1.map(|earlier| earlier.saturating_mul(2))) {
                    reasoner.set_timeout(share);
                    findings
                        .insert(name, (Job { wants_certificate, methods, ..reasoner.proof_job(name)? }.run()?, share));
                }
            }
        }
        Ok(findings.into_values().map(|found| found.0).collect())
    }
}

impl From<&Finding> for Status {
    fn from(finding: &Finding) -> Status {
        match finding.verdict {
            Verdict::Proved(_) => Status::Proved,
            Verdict::Refuted(_) => Status::Refuted,
            Verdict::Undecided { .. } => Status::Undecided,
        }
    }
}

/// One refutation settles the whole, whatever is undecided.
fn reply(findings: &[Finding]) -> Reply {
    let occurs = |wanted: &Status| findings.iter().any(|finding| Status::from(finding) == *wanted);
    let overall = [Status::Refuted, Status::Undecided].into_iter().find(occurs).unwrap_or(Status::Proved);
    let text = findings.iter().map(crate::report::text_of).collect::<Vec<_>>().join("\n");
    let by_name: serde_json::Map<_, _> =
        findings.iter().map(|finding| (finding.name.clone(), serde_json::json!(finding))).collect();
    let reasons = findings.iter().filter_map(|finding| match &finding.verdict {
        Verdict::Undecided { reason } => Some(format!("{}: {reason}", finding.name)),
        _ => None,
    });
    let reply = Reply::new(overall, text).with("properties", by_name);
    if overall == Status::Undecided { reply.with("reason", reasons.collect::<Vec<_>>().join("\n")) } else { reply }
}
