// SPDX-License-Identifier: GPL-2.0
//! From the text of a scenario to its cases.

use super::{checks::Check, validate, Case, Scenario, VERSION};
use crate::units::plain_text;
use anyhow::{anyhow, bail, ensure, Context, Result};
use toml::{Table, Value};

/// Values that replace the scenario's own, each under its path of keys.
pub type Overrides = Vec<(Vec<String>, String)>;

/// One value, with its label, for each variable.
type Choice<'a> = Vec<(&'a str, String, &'a Value)>;

const MOST_CASES: usize = 10_000;

/// The cases that match `filter`: `variable=value` pairs, joined by commas.
pub fn cases(name: &str, text: &str, filter: &str, overrides: &Overrides) -> Result<Vec<Case>> {
    let mut template: Table = text.parse().map_err(|error| with_hint(error, text))?;
    match template.get("version") {
        Some(Value::Integer(VERSION)) => {}
        Some(Value::Integer(other)) => bail!("version {other}: this lab reads version {VERSION}"),
        Some(_) => bail!("`version` must be a whole number, without quotes"),
        None => bail!("a scenario must begin with: version = {VERSION}"),
    }
    let variables = match template.remove("vary") {
        Some(Value::Table(variables)) => variables,
        Some(_) => bail!("`vary` must be a table"),
        None => Table::new(),
    };
    let choices = choices(&variables)?;
    let checks = checks(template.remove("checks"), &choices)?;
    let mut cases = Vec::new();
    for choice in choices.into_iter().filter(|choice| matches(choice, filter)) {
        let pairs = pairs(&choice);
        let mut value = Value::Table(template.clone());
        let mut unused = Vec::from_iter(variables.keys().map(String::as_str));
        substitute(&mut value, &choice, &mut unused)?;
        if let Some(name) = unused.first() {
            bail!("`vary.{name}` is never used: write \"${name}\" where it belongs");
        }
        for (keys, text) in overrides {
            replace(&mut value, keys, text)?;
        }
        let scenario: Scenario = value.clone().try_into().map_err(one_line)?;
        validate::scenario(&scenario)?;
        cases.push(Case {
            name: match pairs.is_empty() {
                true => name.into(),
                false => format!("{name}:{}", pairs.join(",")),
            },
            scenario,
            table: value.try_into()?,
            checks: Vec::from_iter(
                checks
                    .iter()
                    .filter(|check| matches(&choice, &check.cases))
                    .cloned(),
            ),
        });
    }
    Ok(cases)
}

fn pairs(choice: &Choice) -> Vec<String> {
    Vec::from_iter(
        choice
            .iter()
            .map(|(name, label, _)| format!("{name}={label}")),
    )
}

fn matches(choice: &Choice, filter: &str) -> bool {
    let pairs = pairs(choice);
    let mut wanted = filter
        .split(',')
        .map(str::trim)
        .filter(|pair| !pair.is_empty());
    wanted.all(|wanted| pairs.iter().any(|pair| pair == wanted))
}

fn checks(tables: Option<Value>, choices: &[Choice]) -> Result<Vec<Check>> {
    let tables = match tables {
        Some(Value::Array(tables)) => tables,
        Some(_) => bail!("`checks` must be a list of tables: write [[checks]]"),
        None => Vec::new(),
    };
    let read = |table: Value| -> Result<Check> {
        let check: Check = table.try_into().map_err(one_line)?;
        check.validate(choices.iter().any(|choice| matches(choice, &check.cases)))?;
        Ok(check)
    };
    let numbered = (1..).zip(tables);
    numbered
        .map(|(number, table)| read(table).with_context(|| format!("checks table {number}")))
        .collect()
}

/// Text pasted from a page or a word processor looks right, and is not TOML.
fn with_hint(error: toml::de::Error, text: &str) -> anyhow::Error {
    let rest = error.span().and_then(|span| text.get(span.start..));
    let hint = match rest.and_then(|rest| rest.chars().next()) {
        Some('\u{a0}') => "that is a no-break space: type a plain one",
        Some('“' | '”' | '„' | '‘' | '’') => "that is a curly quote: type a straight one",
        Some('`') => "leave out the lines of Markdown around the scenario",
        _ => return error.into(),
    };
    anyhow!("{error}{hint}")
}

fn one_line(error: toml::de::Error) -> anyhow::Error {
    anyhow!("{}", error.to_string().trim().replace('\n', ", "))
}

fn choices(variables: &Table) -> Result<Vec<Choice>> {
    let mut choices = vec![Choice::new()];
    for (name, values) in variables {
        let values = values.as_array().filter(|values| !values.is_empty());
        let values = values.with_context(|| format!("`vary.{name}` must be a list of values"))?;
        ensure!(
            choices.len() * values.len() <= MOST_CASES,
            "`vary` makes over {MOST_CASES} cases"
        );
        let mut longer = Vec::new();
        for choice in &choices {
            for value in values {
                let label = match value {
                    Value::Table(fields) => fields.get("name"),
                    _ => Some(value),
                };
                let label =
                    label.with_context(|| format!("each table in `vary.{name}` needs a `name`"))?;
                longer.push([&choice[..], &[(name.as_str(), plain_text(label), value)]].concat());
            }
        }
        choices = longer;
    }
    Ok(choices)
}

/// Replace each "$variable" and "$variable.field" by its value.
fn substitute(value: &mut Value, choice: &Choice, unused: &mut Vec<&str>) -> Result<()> {
    match value {
        Value::Array(values) => values
            .iter_mut()
            .try_for_each(|each| substitute(each, choice, unused)),
        Value::Table(table) => table
            .iter_mut()
            .filter(|(key, _)| *key != "description")
            .try_for_each(|(_, each)| substitute(each, choice, unused)),
        Value::String(text) if text.starts_with('$') => {
            let mut keys = text[1..].split('.');
            let variable = keys.next();
            unused.retain(|&name| Some(name) != variable);
            let chosen = choice.iter().find(|(name, ..)| Some(*name) == variable);
            let found =
                chosen.and_then(|(.., value)| keys.try_fold(*value, |value, key| value.get(key)));
            *value = found
                .with_context(|| format!("`vary` does not define {text}"))?
                .clone();
            Ok(())
        }
        _ => Ok(()),
    }
}

fn replace(mut value: &mut Value, keys: &[String], text: &str) -> Result<()> {
    for key in keys {
        let table = value
            .as_table_mut()
            .with_context(|| format!("cannot set {}", keys.join(".")))?;
        value = table.entry(key).or_insert(Table::new().into());
    }
    *value = text.into();
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const LINK: &str = "version = 1\n[[forward]]\nrate = '1mbit'\nqueue = 10\n";

    fn refusal(text: &str) -> String {
        format!("{:#}", cases("x", text, "", &Vec::new()).err().unwrap())
    }

    #[test]
    fn variables_multiply_and_a_filter_picks_among_them() {
        let text = format!(
            "{LINK}delay = '$far.delay'\nloss = '$loss'\n[vary]\nloss = ['0%', '1%']\n\
             far = [{{name = 'no', delay = '1s'}}, {{name = 'yes', delay = '2s'}}]"
        );
        assert_eq!(cases("x", &text, "", &Vec::new()).unwrap().len(), 4);
        let found = cases("x", &text, "far=yes", &Vec::new()).unwrap();
        assert_eq!(found[1].name, "x:loss=1%,far=yes");
        let stage = &found[1].scenario.forward[0];
        assert_eq!((found.len(), stage.delay.0, stage.loss.0), (2, 2.0, 0.01));
    }

    #[test]
    fn a_check_belongs_to_the_cases_that_it_names() {
        let check = "[[checks]]\nalgorithms = ['reno']\nrequire = ['jain=1..']";
        let text = format!("{LINK}loss = '$loss'\n[vary]\nloss = ['0%', '1%']\n{check}\n{check}\ncases = 'loss=1%'");
        let counts = |filter| {
            Vec::from_iter(
                cases("x", &text, filter, &Vec::new())
                    .unwrap()
                    .iter()
                    .map(|case| case.checks.len()),
            )
        };
        assert_eq!((counts(""), counts("loss=0%")), (vec![1, 2], vec![1]));
    }

    #[test]
    fn a_check_that_cannot_work_is_refused() {
        for (keys, named) in [
            ("require = []", "checks table 1: `require` is empty"),
            ("require = ['jane=1..']", "unknown metric 'jane'"),
            ("require = ['jain=90%..']", "'90%' is not a number"),
            ("require = ['jain=2..1']", "low end is above"),
            (
                "require = ['jain=1..']\ncases = 'loss=1%'",
                "no case has loss=1%",
            ),
            ("require = ['jain=1..']\nseeds = 0", "`seeds`"),
        ] {
            let message = refusal(&format!("{LINK}[[checks]]\nalgorithms = ['reno']\n{keys}"));
            assert!(message.contains(named), "{message}");
        }
    }

    #[test]
    fn a_mistake_is_named() {
        for (tail, named) in [
            ("dealy = '1ms'", "dealy"),
            ("delay = 20", "needs a unit, in `forward.delay`"),
            ("delay =\u{a0}'1ms'", "no-break space"),
            ("delay = “1ms”", "curly quote"),
            ("delay = '$far'", "$far"),
            (
                "jitter = '1ms'",
                "forward stage 1: `jitter` needs a `delay`",
            ),
            ("[vary]\nfar = [1]", "never used"),
            ("loss_burst = 5", "`loss_burst` needs a `loss`"),
            ("loss = '60%'\nloss_burst = 1", "at most 50%"),
            (
                "discipline = 'step'",
                "`threshold` (in packets) go together",
            ),
            ("threshold = 5", "`threshold` (in packets) go together"),
            ("discipline = 'step'\nthreshold = 10", "less than `queue`"),
            ("trace = 'x'", "not both"),
            (
                "delay = '1s'\nlate = '1%'\nkeeps_order = true",
                "`late` reorders",
            ),
            ("slots = {min = '2ms', max = '1ms'}", "min <= max"),
            ("police = {rate = '1mbit', burst = '1kB'}", "one packet"),
            ("[[flows]]\nrequest = '1kB'", "`request` needs a `reply`"),
            ("[[flows]]\nsize = '1kB'\nreply = '1kB'", "not both"),
            ("[[flows]]\nvia = ['uplink']", "'uplink'"),
        ] {
            let message = refusal(&format!("{LINK}{tail}"));
            assert!(message.contains(named), "{message}");
        }
        assert!(refusal(&format!("receiver = 'mac'\n{LINK}")).contains("`bsd`, `no-dsack`"));
        assert!(
            refusal(&format!("receiver = 'bsd'\ntimestamps = false\n{LINK}"))
                .contains("needs timestamps")
        );
        assert!(refusal(&format!("memory = '4MB'\n{LINK}")).contains("1GB to 64GB"));
        assert!(refusal("version = 2").contains("version 2"));
        assert!(refusal("version = 1").contains("`rate`"));
    }
}
