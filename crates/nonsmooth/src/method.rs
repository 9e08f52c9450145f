//! The list of methods.

use std::fmt;
use std::str::FromStr;

use nonsmooth_core::method::{Algorithm, Monitor};

use crate::{Error, Observer, Oracle, Solution};

/// Defines [`Method`] with one variant for each options type, named as that type is.
macro_rules! methods {
    ($($(#[doc = $doc:literal])+ $name:ident,)+) => {
        /// A method with its options. Parse one from its name, or convert its options with `into`.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Method {
            $($(#[doc = $doc])+ $name(crate::$name),)+
        }

        $(impl From<crate::$name> for Method {
            fn from(options: crate::$name) -> Self {
                Self::$name(options)
            }
        })+

        impl Method {
            /// Every method, with its default options.
            pub fn all() -> Vec<Self> {
                vec![$(Self::$name(Default::default())),+]
            }

            fn algorithm(&self) -> &dyn Algorithm {
                match self {
                    $(Self::$name(options) => options,)+
                }
            }
        }
    };
}

methods! {
    /// `variable-metric-bundle`, the default.
    VariableMetricBundle,
    /// `proximal-bundle`, the classical method with a scalar prox-parameter.
    ProximalBundle,
    /// `vu`, the VU-algorithm of Mifflin and Sagastizábal (2005).
    Vu,
    /// `quasi-newton-bundle`, of Mifflin, Sun and Qi (1998).
    QuasiNewtonBundle,
    /// `approximate-bfgs-bundle`, of Guo and Liu (2010).
    ApproximateBfgsBundle,
    /// `proximal-ap1`, pattern AP1 of Bonnans et al. (1995).
    ProximalAp1,
    /// `proximal-ap2`, their pattern AP2.
    ProximalAp2,
    /// `quasi-newton-proximal`, their qN-AP3, for smooth convex functions.
    QuasiNewtonProximal,
    /// `bfgs-proximal`, their BFGS-AP3, for smooth convex functions.
    BfgsProximal,
    /// `mbfgs-wolfe`, Algorithm 1 of Li and Fukushima (2001), for smooth functions, convex or not.
    MbfgsWolfe,
    /// `mbfgs-armijo`, their Algorithm 2.
    MbfgsArmijo,
}

impl Default for Method {
    fn default() -> Self {
        Self::VariableMetricBundle(Default::default())
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::all().into_iter().find(|method| method.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::all().iter().map(Self::name).collect();
            let rule = format_args!("be one of {}", names.join(", "));
            Error::invalid_argument("method", format_args!("{name:?}"), rule)
        })
    }
}

impl Algorithm for Method {
    fn name(&self) -> &'static str {
        self.algorithm().name()
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        self.algorithm().solve(monitor, oracle, observer)
    }
}
