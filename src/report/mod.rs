//! Results as people look at them: what is known step by step, and a page that shows it.

mod beliefs;
mod chart;
mod knowledge;
mod policy;
mod timeline;

use html_escape::encode_text;

pub use knowledge::{Cell, Knowns};
pub use timeline::Timeline;

use crate::logic::with_decimals;
use crate::verify::{Finding, Verdict};

/// A finding as a person reads it.
pub fn text_of(finding: &Finding) -> String {
    let mut finding = finding.clone();
    // The steps come first, since their widths set the columns.
    if let Verdict::Refuted(trace) = &mut finding.verdict {
        trace.steps.iter_mut().for_each(|step| step.text = with_decimals(&step.text));
    }
    with_decimals(&finding.to_string())
}

/// One HTML file that needs nothing else.
pub struct Page {
    pub title: String,
    pub sections: Vec<Section>,
}

#[derive(Clone)]
pub struct Section {
    pub heading: String,
    /// The word that the command would print, such as `found`.
    pub status: String,
    /// Shown as it is, line by line.
    pub details: String,
    pub timeline: Option<Timeline>,
}

impl Section {
    fn html(&self) -> String {
        let (heading, status) = (encode_text(&self.heading), encode_text(&self.status));
        let mut html = format!("<section>\n<h2>{heading} <span class=\"status {status}\">{status}</span></h2>\n");
        if !self.details.is_empty() {
            html += &format!("<pre>{}</pre>\n", encode_text(&self.details));
        }
        if let Some(timeline) = &self.timeline {
            // With no `<` in it, the data cannot end its element.
            let data = serde_json::to_string(timeline).expect("a timeline is plain data").replace('<', "\\u003c");
            html += &format!("<script type=\"application/json\" class=\"timeline\">{data}</script>\n");
        }
        html + "</section>\n"
    }
}

impl Page {
    pub fn html(&self) -> String {
        self.html_with("")
    }

    /// With a section for a policy after the others.
    pub fn html_with_policy(&self, heading: &str, policy: &crate::policy::Policy) -> String {
        self.html_with(&policy::html(heading, policy))
    }

    fn html_with(&self, more: &str) -> String {
        format!(
            include_str!("page.html"),
            title = encode_text(&self.title),
            style = include_str!("page.css"),
            sections = self.sections.iter().map(Section::html).collect::<String>() + more,
            script = concat!(include_str!("chart.js"), include_str!("beliefs.js"), include_str!("timeline.js")),
            version = env!("CARGO_PKG_VERSION"),
        )
    }
}
