//! `--report`: the page is made once the job is over, so that it takes none of the job's time.

use std::path::PathBuf;
use std::time::Duration;

use super::reply::{Reply, Status, check_writable, write_file};
use crate::error::{Error, Result};
use crate::logic::with_decimals;
use crate::report::{Page, Section, Timeline, text_of};
use crate::source::Source;
use crate::{Finding, History, Policy, Reasoner, Theory, Verdict};

const MAX_PLANS: usize = 20;
/// After this long, the values that need the solver are shown as having no answer.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
pub struct ReportFile {
    /// Write a self-contained HTML page with a timeline of the steps
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl ReportFile {
    pub fn is_wanted(&self) -> bool {
        self.report.is_some()
    }

    /// To be called before the job, which may be long or move a robot.
    pub fn check(&self) -> Result<()> {
        let Some(path) = &self.report else { return Ok(()) };
        let is_page =
            path.extension().is_some_and(|ending| ["html", "htm"].iter().any(|own| ending.eq_ignore_ascii_case(own)));
        if path.is_file() && !is_page {
            return Err(Error::message(format!(
                "{} exists and is no .html file, so it is not replaced",
                path.display()
            )));
        }
        check_writable(path)
    }

    /// The reply, which writes the page after it is printed.
    fn after(
        &self,
        reply: Reply,
        command: &str,
        theory: &Theory,
        sections: impl FnOnce(&Theory) -> Result<Vec<Section>> + Send + 'static,
    ) -> Reply {
        let Some(path) = self.report.clone() else { return reply };
        let (title, theory) = (format!("regolog {command} {}", theory.0.sources[0].name), theory.clone());
        reply.and_then(move || write_file(&path, &Page { title, sections: sections(&theory)? }.html()))
    }

    /// With no plan, `plans` holds the actions that got furthest. With no program, they are for a goal.
    pub fn of_plans(
        &self,
        reply: Reply,
        theory: &Theory,
        heading: &str,
        program: Option<&str>,
        plans: Vec<Vec<String>>,
    ) -> Reply {
        let (summary, program) = (section_of(&reply, heading), program.map(str::to_owned));
        self.after(reply, "plan", theory, move |theory| {
            let section = |(number, actions): (usize, &Vec<String>)| {
                let (mut reasoner, history) = (Reasoner::new(theory), History::new(actions.join("\n")));
                reasoner.set_timeout(Some(PATIENCE));
                // Sources that cannot be worked out are left blank.
                let sources = reasoner.sources_of_plan(program.as_deref(), &history).unwrap_or_default();
                let timeline = Some(timeline(theory, &history, program.as_deref().unwrap_or_default(), sources)?);
                let count = if plans.len() > 1 { format!(": plan {number} of {}", plans.len()) } else { String::new() };
                Ok(Section { heading: format!("{}{count}", summary.heading), timeline, ..summary.clone() })
            };
            (1..=MAX_PLANS).zip(&plans).map(section).collect()
        })
    }

    /// With no policy, the page says what the reply does.
    pub fn of_policy(
        &self,
        reply: Reply,
        command: &str,
        theory: &Theory,
        heading: &str,
        policy: Option<Policy>,
    ) -> Reply {
        let (Some(path), Some(policy)) = (self.report.clone(), policy) else {
            let summary = section_of(&reply, heading);
            return self.after(reply, command, theory, |_| Ok(vec![summary]));
        };
        let page = Page { title: format!("regolog {command} {}", theory.0.sources[0].name), sections: Vec::new() };
        let heading = heading.to_owned();
        reply.and_then(move || write_file(&path, &page.html_with_policy(&heading, &policy)))
    }

    /// `sources` has an entry for each step.
    pub fn of_run(
        &self,
        reply: Reply,
        theory: &Theory,
        program: &str,
        history: History,
        sources: Vec<Vec<String>>,
    ) -> Reply {
        let (summary, program) = (section_of(&reply, program), program.to_owned());
        self.after(reply, "run", theory, move |theory| {
            Ok(vec![Section { timeline: Some(timeline(theory, &history, &program, sources)?), ..summary }])
        })
    }

    pub fn of_findings(&self, reply: Reply, theory: &Theory, findings: Vec<Finding>) -> Reply {
        self.after(reply, "verify", theory, move |theory| {
            let section = |finding: &Finding| {
                let (details, timeline) = match &finding.verdict {
                    Verdict::Refuted(trace) => {
                        let lines = finding.notes.iter().map(|note| format!("\nnote: {note}"));
                        let timeline = Timeline::of_counterexample(trace).quoting(&theory.0.sources);
                        (with_decimals(&(trace.ending() + &lines.collect::<String>())), Some(timeline))
                    }
                    _ => (text_of(finding), None),
                };
                let declared = theory.0.properties.iter().filter(|property| property.name == finding.name);
                let details = declared.fold(details, |rest, property| format!("{}\n\n{rest}", property.place.text()));
                Section { heading: finding.name.clone(), status: Status::from(finding).word(), details, timeline }
            };
            Ok(findings.iter().map(section).collect())
        })
    }
}

/// Where all went well, the timeline says what the reply does.
fn section_of(reply: &Reply, heading: &str) -> Section {
    let details = if reply.status.exit_code() == 0 { "" } else { reply.text() };
    Section { heading: heading.into(), status: reply.status.word(), details: details.into(), timeline: None }
}

fn timeline(theory: &Theory, history: &History, program: &str, sources: Vec<Vec<String>>) -> Result<Timeline> {
    let mut reasoner = Reasoner::new(theory);
    let end = reasoner.follow(history)?;
    let projector = reasoner.projector();
    *projector.deadline() = projector.deadline().at_most(PATIENCE);
    let files = theory.0.sources.iter().cloned().chain([Source::new("<program>", program)]);
    Ok(Timeline::of_history(projector, end, sources).quoting(&files.collect::<Vec<_>>()))
}
