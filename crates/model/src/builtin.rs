//! The built-in functions.

macro_rules! builtins {
    ($($variant:ident $name:literal),* $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Builtin { $($variant),* }

        impl Builtin {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }
        }
    };
}

builtins! {
    Exp "exp", Log "log", Log10 "log10", Sqrt "sqrt", Abs "abs", Floor "floor", Ceil "ceil",
    Sin "sin", Cos "cos", Tan "tan", Asin "asin", Acos "acos", Atan "atan",
    Sinh "sinh", Cosh "cosh", Tanh "tanh", Asinh "asinh", Acosh "acosh", Atanh "atanh",
    Mod "mod", Min "min", Max "max", Clamp "clamp", If "if", Expm1 "expm1", Log1p "log1p",
}

impl Builtin {
    pub fn from_name(name: &str) -> Option<Self> {
        let name = if name == "ln" { "log" } else { name };
        Self::ALL.iter().copied().find(|builtin| builtin.name() == name)
    }

    /// Whether it takes this many arguments, and if not, how a call looks.
    pub(crate) fn check_arity(self, count: usize) -> Result<(), String> {
        let (fits, arguments) = match self {
            Self::Min | Self::Max => (count >= 2, "a, b, ..."),
            Self::Mod => (count == 2, "a, b"),
            Self::Clamp => (count == 3, "x, low, high"),
            Self::If => (count == 3, "condition, value if true, value if false"),
            _ => (count == 1, "x"),
        };
        if fits { Ok(()) } else { Err(format!("{}({arguments})", self.name())) }
    }

    /// The value of a function of one argument; `None` for the others.
    pub fn of(self, x: f64) -> Option<f64> {
        Some(match self {
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Expm1 => x.exp_m1(),
            Self::Log1p => x.ln_1p(),
            Self::Log10 => x.log10(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Asinh => x.asinh(),
            Self::Acosh => x.acosh(),
            Self::Atanh => x.atanh(),
            Self::Mod | Self::Min | Self::Max | Self::Clamp | Self::If => return None,
        })
    }
}
