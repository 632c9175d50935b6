use kugel_toml::TomlError;
use std::ops::Range;

/// The version-1 form of [`TomlError`].
#[derive(Debug)]
pub struct TomlFault {
    pub message: String,
    pub span: Option<Range<usize>>,
}

impl TomlFault {
    pub fn at(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { message: message.into(), span: Some(span) }
    }

    /// Names the file, and quotes the line if one is at fault.
    pub fn describe(&self, file: &str, text: &str) -> String {
        let Some(before) = self.span.as_ref().and_then(|span| text.get(..span.start)) else {
            return format!("{file}: {}", self.message);
        };
        let number = before.matches('\n').count() + 1;
        let line: String =
            text.lines().nth(number - 1).unwrap_or_default().chars().take(120).collect();
        format!("{file}:{number}: {}\n{number:>5} | {line}", self.message)
    }
}

impl From<toml::de::Error> for TomlFault {
    fn from(error: toml::de::Error) -> Self {
        let error = TomlError::from(error);
        Self { message: error.to_string(), span: error.span() }
    }
}

#[test]
fn it_describes_a_fault_as_the_first_release_did() {
    #[derive(Debug, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Load {
        #[serde(rename = "skew")]
        _skew: f64,
    }
    let text = "\nskwe = 1";
    let error = toml::from_str::<Load>(text).unwrap_err();
    assert_eq!(
        TomlFault::from(error).describe("m.toml", text),
        "m.toml:2: unknown key `skwe`; did you mean `skew`?\n    2 | skwe = 1"
    );
}
