//! The settings of an interaction energy.

/// How to divide a complex. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize, derive_setters::Setters)]
#[serde(deny_unknown_fields, default)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct InteractionRequest {
    /// The atoms of each fragment, from 1. Default: the file's own, or else the covalently bonded pieces.
    pub fragments: Option<Vec<Vec<usize>>>,
    /// The charge of each. Default: the file's own, or 0 where there is no doubt. Their sum is the default of `charge`.
    pub charges: Option<Vec<i32>>,
    /// The multiplicity of each. Default: the file's own, or the only ones that the complex leaves. With parallel spins
    /// they give the default of `multiplicity`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub multiplicities: Option<Vec<usize>>,
    /// The highest order of a many-body expansion: 3 gives the two-body and the three-body part. Default: none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub many_body: Option<usize>,
    /// Whether each part has the functions of the whole complex, and not only its own. Default: yes.
    pub counterpoise: bool,
}

impl Default for InteractionRequest {
    fn default() -> Self {
        Self { fragments: None, charges: None, multiplicities: None, many_body: None, counterpoise: true }
    }
}
