//! The kinds of mistake, and the warning for each.

use mist_base::diagnostic::{Problem, truncate_for_message};
use mist_base::filter::quote::toml_key;
use mist_base::span::Span;

/// A value of the data that a warning is about.
pub(super) struct DataValue {
    /// The value's content if it is a string.
    pub text: String,
    pub span: Span,
    /// The field that holds the value, if a schema could declare it.
    pub field: Option<FieldName>,
}

/// A field as a schema names it.
pub(super) struct FieldName {
    /// The dotted path of the records that have the field.
    pub records: String,
    pub name: String,
}

/// When a template reads a variable whose change it has lost.
#[derive(Clone, Copy)]
pub(super) enum StaleRead {
    InLaterIteration(Span),
    OutsideLoop(Span),
}

/// Something that a template does which has a result, but hardly the intended one.
pub(super) enum Mistake {
    /// `*` repeats a string that spells a number.
    RepeatedDigits(DataValue),
    /// `+` concatenates two strings that spell numbers.
    ConcatenatedDigits(DataValue, DataValue),
    /// A string such as `no` counts as true.
    FalseWordIsTrue(DataValue),
    /// A condition tests a field that no record has, though some have the field `similar`.
    MisspelledField { written: FieldName, similar: String, similar_span: Span },
    /// `set` in a loop hides an outer variable instead of changing it.
    LostAssignment { name: String, read: StaleRead },
    /// `trim-blocks` removes the newline that would have ended a line comment.
    LineJoinedToComment { joined: String },
    /// `indent` and `trim-blocks` each remove one of the two newlines after a `filter` block.
    LineJoinedToIndentedBlock { joined: String },
    /// A loop or `join` gets a string, where other records have a list such as the one at `list`.
    StringInsteadOfList { string: DataValue, list: Span },
    /// A replacement refers to a capture group as Python and sed do, in the words `written`.
    BackslashGroup { written: String, group: String },
    /// A Rust array would have both integers and floats.
    IntegersAmongFloats { integer: DataValue, float: Span },
}

impl Mistake {
    /// Builds the warning for this mistake at the span `at` of a template.
    pub(super) fn into_problem(self, at: Span) -> Problem {
        let warning = |message: &str| Problem::new(message, at);
        match self {
            Mistake::RepeatedDigits(value) => warning(&format!(
                "`*` repeats the string {}, and does not multiply",
                value.quoted()
            ))
            .note("this is a string, not a number", value.span)
            .help(value.help("read it with `| number`", value.number_type())),
            Mistake::ConcatenatedDigits(left, right) => {
                let operands = format!("{} and {}", left.quoted(), right.quoted());
                warning(&format!("`+` joins the strings {operands}, and does not add"))
                    .note("this is a string, not a number", left.span)
                    .note("and so is this", right.span)
                    .help(left.help(
                        "read both with `| number`, or write `~` to join them",
                        left.number_type(),
                    ))
            }
            Mistake::FalseWordIsTrue(value) => {
                warning(&format!("the string {} counts as true", value.quoted()))
                    .note("this is a string, and only an empty string is false", value.span)
                    .help(value.help(&format!("compare it, as in `!= {}`", value.quoted()), "bool"))
            }
            Mistake::MisspelledField { written, similar, similar_span } => {
                let FieldName { records, name } = &written;
                warning(&format!("no record of `{records}` has `{}`", truncate_for_message(name)))
                    .note(format!("this one has `{similar}`"), similar_span)
                    .did_you_mean(name, &similar)
                    .append_help(&format!("If not, {}", written.declaration("any?")))
            }
            Mistake::LostAssignment { name, read } => {
                let (when, read_span) = match read {
                    StaleRead::InLaterIteration(span) => ("in the next iteration", span),
                    StaleRead::OutsideLoop(span) => ("outside the loop", span),
                };
                warning(&format!("this change to `{name}` is lost when the iteration ends"))
                    .note(format!("{when}, this reads the old value"), read_span)
                    .help(format!(
                        "to keep it, write `set ns = namespace({name}=…)` before the loop, and use \
                         `ns.{name}`. If it is meant for one iteration, give it another name"
                    ))
            }
            Mistake::LineJoinedToComment { joined } => {
                let joined = truncate_for_message(&joined);
                warning(&format!("`{joined}` becomes part of the comment on this line"))
                    .help(KEEP_NEWLINE_HELP)
            }
            Mistake::LineJoinedToIndentedBlock { joined } => {
                let joined = truncate_for_message(&joined);
                warning(&format!("`{joined}` is joined to the last line of the indented block"))
                    .help(KEEP_NEWLINE_HELP)
            }
            Mistake::StringInsteadOfList { string, list } => {
                let quoted = string.quoted();
                warning(&format!("this goes through the characters of the string {quoted}"))
                    .note("this is a string", string.span)
                    .note("but this is a list", list)
                    .help(format!(
                        "write `[{quoted}]` in the data. If the characters are meant, add `| list`"
                    ))
            }
            Mistake::BackslashGroup { written, group } => {
                warning(&format!("`regex_replace` does not read `{written}` as a capture group"))
                    .help(format!("write `${{{group}}}`"))
            }
            Mistake::IntegersAmongFloats { integer, float } => {
                warning("this list has both integers and floats, which a Rust array cannot have")
                    .note("this is an integer", integer.span)
                    .note("and this is a float", float)
                    .help(match integer.field {
                        Some(_) => {
                            "convert the items with `| map(\"float\")`, or declare them as \
                                    `f64` in a schema"
                        }
                        None => "convert the items with `| map(\"float\")`",
                    })
            }
        }
    }
}

const KEEP_NEWLINE_HELP: &str = "`trim-blocks` removes the newline after a tag. To keep it, put a \
                                 `+` before the tag's closing marker, as in `+%}`; a `-` there \
                                 says that the lines are meant to be joined";

impl DataValue {
    fn quoted(&self) -> String {
        format!("{:?}", truncate_for_message(&self.text))
    }

    /// Returns a type for a schema that the number in this string fits.
    fn number_type(&self) -> &'static str {
        let digits = mist_base::value::canonical_number(&self.text).unwrap_or_default();
        if digits.contains(['.', 'e', 'E']) { "f64" } else { "i64" }
    }

    /// Says how to declare the value's field with `type_name`, and what to do `in_template`
    /// instead.
    fn help(&self, in_template: &str, type_name: &str) -> String {
        match &self.field {
            Some(field) => format!("{}. Or {in_template}", field.declaration(type_name)),
            None => in_template.to_owned(),
        }
    }
}

impl FieldName {
    fn declaration(&self, type_name: &str) -> String {
        let (records, name) = (toml_key(&self.records), toml_key(&self.name));
        format!(
            "declare it: put `fields.{name} = \"{type_name}\"` under `[schema.{records}]`, or for a group's \
             own data under `[groups.NAME.schema.{records}]`"
        )
    }
}
