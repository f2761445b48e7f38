//! Every way in which the core can fail.

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("interrupted")]
    Interrupted,
    #[error("the work allowed is spent")]
    Exhausted,
    /// The user's control rule raised; the bindings hold the exception.
    #[error("the control rule failed")]
    Rule,
    #[error("no parameter values were found under which the sample is possible")]
    Impossible,
    /// An engine cannot vouch for an answer, or cannot afford it.
    #[error("The result cannot be computed: {0}.")]
    Refused(&'static str),
    /// A refusal of one step; `forced` if the user chose the engine.
    #[error("the step from {count} to {next} was refused: {reason}")]
    Step { count: u64, next: u64, reason: &'static str, forced: bool },
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    /// Whether another engine or another point may still succeed.
    pub fn is_local(&self) -> bool {
        matches!(self, Self::Refused(_) | Self::Step { .. } | Self::Impossible)
    }
}

pub type Result<T> = std::result::Result<T, Error>;
