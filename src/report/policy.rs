//! A policy as nested lists, in which each branch folds. It needs no script.

use html_escape::encode_text;

use crate::policy::{Line, Outline, Policy};

/// In a policy with more nodes than this, only the outermost branches are unfolded at first.
const MAX_UNFOLDED: usize = 60;

pub fn html(heading: &str, policy: &Policy) -> String {
    let (outline, count) = (Outline::of(policy), policy.nodes().len() - 1);
    let unfolded = if count > MAX_UNFOLDED { 1 } else { usize::MAX };
    let mut html = format!(
        "<section class=\"policy\">\n<h2>{} <span class=\"status found\">found</span></h2>\n\
         <p class=\"note\">Actions: {count} in all, and {} on the longest branch.</p>\n",
        encode_text(heading),
        policy.depth()
    );
    write(&outline, &outline.main, unfolded, &mut html);
    for (at, body) in outline.procedures.iter().enumerate() {
        html += &format!("<h3 id=\"shared-{at}\">{}</h3>\n", encode_text(&outline.name_of(at)));
        write(&outline, body, unfolded, &mut html);
    }
    html + "</section>\n"
}

fn write(outline: &Outline, lines: &[Line], unfolded: usize, html: &mut String) {
    *html += "<ul>\n";
    for line in lines {
        match line {
            Line::Do(action) => *html += &format!("<li>{}</li>\n", encode_text(action)),
            Line::Call(at) => {
                *html += &format!("<li><a href=\"#shared-{at}\">{}</a></li>\n", encode_text(&outline.name_of(*at)))
            }
            Line::Arms(arms) | Line::Draw(arms) => {
                let word = if let Line::Draw(_) = line { "with probability" } else { "if" };
                for (condition, body) in arms {
                    let open = if unfolded > 0 { " open" } else { "" };
                    *html += &format!("<li><details{open}><summary>{word} {}</summary>\n", encode_text(condition));
                    write(outline, body, unfolded.saturating_sub(1), html);
                    *html += "</details></li>\n";
                }
            }
        }
    }
    if lines.is_empty() {
        *html += "<li class=\"note\">no action</li>\n";
    }
    *html += "</ul>\n";
}
