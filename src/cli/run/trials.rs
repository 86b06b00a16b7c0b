//! How `run --trials` gives its result.

use crate::Trials;
use crate::cli::reply::{Reply, Status};

pub fn reply(trials: &Trials, has_goal: bool) -> Reply {
    let Trials { trials: count, met, finished, stuck, failed, cut_off, first_miss, .. } = *trials;
    let ([low, high], share) = (trials.interval(), trials.frequency());
    let (what, digits) = (if has_goal { "met the goal" } else { "finished" }, count.ilog10().max(3) as usize + 1);
    let mut text = format!("{met} of {count} trials {what}: {share:.digits$}\n");
    text += &format!("95% confidence interval: {low:.digits$} to {high:.digits$}");
    if finished < count {
        let endings =
            [(finished, "finished"), (stuck, "stuck"), (failed, "failed"), (cut_off, "cut off by --max-steps")];
        let endings = endings.iter().filter(|ending| ending.0 > 0).map(|(count, how)| format!("{count} {how}"));
        text += &format!("\nendings: {}", Vec::from_iter(endings).join(", "));
    }
    text.extend(first_miss.map(|seed| format!("\nto see one that did not, run once with --seed {seed}")));
    let reply = Reply::verbatim(Status::Ok, text).with_all(trials);
    reply.with("frequency", share).with("interval", [low, high]).with("confidence", 0.95)
}
