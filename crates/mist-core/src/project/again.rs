//! Evaluating a manifest time after time, without repeating what has not changed.

use super::evaluate::evaluate;
use super::evaluation::Evaluation;
use super::options::Settings;

/// Keeps the cache of `settings`, if it has one, to the data that is used and unchanged.
pub fn evaluate_with_cache(settings: &Settings) -> Evaluation {
    settings.printouts.forget_changed();
    let Some(cache) = &settings.cache else { return evaluate(settings, Vec::new()) };
    cache.forget_changed();
    let evaluation = evaluate(settings, Vec::new());
    // A manifest that is broken for a moment has used nothing.
    if !evaluation.is_partial && evaluation.groups.iter().any(|group| group.language.is_some()) {
        cache.forget_unused();
    }
    evaluation
}

/// Evaluates only the groups that failed in `previous` or whose inputs have changed since.
pub fn evaluate_again(settings: &Settings, previous: Evaluation) -> Evaluation {
    settings.printouts.forget_changed();
    let mut groups = previous.groups;
    groups.retain(|group| !group.failed() && !group.inputs.changed());
    // The second look catches a manifest that was saved just after the first.
    let is_current = || !previous.inputs.changed();
    let is_reusable = settings.stand_ins.is_empty() && settings.cache.is_none();
    let reusing = (is_reusable && is_current()).then(|| evaluate(settings, groups));
    reusing.filter(|_| is_current()).unwrap_or_else(|| evaluate_with_cache(settings))
}
