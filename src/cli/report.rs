//! `--report`: the page is made once the job is over, so that it takes none of the job's time.

use std::path::PathBuf;
use std::time::Duration;

use super::reply::{Reply, check_writable, write_file};
use crate::error::Result;
use crate::report::{Page, Section, Timeline};
use crate::source::Source;
use crate::{History, Reasoner, Theory};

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
        self.report.as_deref().map_or(Ok(()), check_writable)
    }

    /// The reply, which writes the page after it is printed.
    pub fn after(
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
}

/// The timeline of a history that a program made. `sources` has an entry for each step.
pub fn timeline(
    reasoner: &mut Reasoner,
    history: &History,
    program: &str,
    sources: Vec<Vec<String>>,
) -> Result<Timeline> {
    reasoner.set_timeout(None);
    reasoner.begin_job();
    let (end, theory) = (reasoner.follow(history)?, reasoner.theory());
    let projector = reasoner.projector();
    *projector.deadline() = projector.deadline().at_most(PATIENCE);
    let files = theory.0.sources.iter().cloned().chain([Source::new("<program>", program)]);
    Ok(Timeline::of_history(projector, end, sources).quoting(&files.collect::<Vec<_>>()))
}

/// The timeline of a plan for a program, or else for a goal. Sources that cannot be worked out are left blank.
pub fn plan_timeline(theory: &Theory, actions: &[String], program: Option<&str>) -> Result<Timeline> {
    let (mut reasoner, history) = (Reasoner::new(theory), History::new(actions.join("\n")));
    reasoner.set_timeout(Some(PATIENCE));
    let sources = reasoner.sources_of_plan(program, &history).unwrap_or_default();
    timeline(&mut reasoner, &history, program.unwrap_or_default(), sources)
}
