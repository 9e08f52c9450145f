//! Quasi-Newton methods on proximal points, and the variable-metric bundle method.
