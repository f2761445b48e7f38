//! A value with its gradient and Hessian.

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Order {
    Value,
    Gradient,
    Hessian,
}

impl Order {
    /// Values alone, or both derivatives.
    pub fn of(derivatives: bool) -> Self {
        if derivatives { Self::Hessian } else { Self::Value }
    }

    /// The lengths of a gradient and a Hessian in `dimension` coordinates; zero where not wanted.
    pub fn lengths(self, dimension: usize) -> (usize, usize) {
        match self {
            Self::Value => (0, 0),
            Self::Gradient => (dimension, 0),
            Self::Hessian => (dimension, dimension * dimension),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Jet {
    pub value: f64,
    /// Estimated rounding error of `value`, where that is more than a few units in the last place.
    pub noise: f64,
    pub gradient: Vec<f64>,
    /// Row-major and symmetric.
    pub hessian: Vec<f64>,
}

impl Jet {
    pub fn constant(value: f64, dimension: usize, order: Order) -> Self {
        let (first, second) = order.lengths(dimension);
        Self { value, noise: 0.0, gradient: vec![0.0; first], hessian: vec![0.0; second] }
    }

    pub fn reset(&mut self, value: f64) {
        self.value = value;
        self.noise = 0.0;
        self.gradient.fill(0.0);
        self.hessian.fill(0.0);
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.gradient.iter().chain(&self.hessian).all(|x| x.is_finite())
    }

    /// Adds a jet in the same coordinates, or in the first few of them.
    pub fn add(&mut self, other: &Self, weight: f64) {
        self.value += weight * other.value;
        self.noise += weight.abs() * other.noise;
        add_scaled(&mut self.gradient, &other.gradient, weight);
        let rows = self.hessian.chunks_exact_mut(self.gradient.len().max(1));
        for (row, own) in rows.zip(other.hessian.chunks_exact(other.gradient.len().max(1))) {
            add_scaled(row, own, weight);
        }
    }

    /// Moves to a nearby point by Taylor's series.
    pub fn advance(&mut self, step: &[f64]) {
        for (i, row) in self.hessian.chunks_exact(step.len()).enumerate() {
            let change = dot(row, step);
            self.value += step[i] * (self.gradient[i] + 0.5 * change);
            self.gradient[i] += change;
        }
    }

    /// Sets an entry of the gradient, if there is one.
    pub fn set_gradient(&mut self, coordinate: usize, value: f64) {
        if !self.gradient.is_empty() {
            self.gradient[coordinate] = value;
        }
    }

    /// Sets an entry of the Hessian and its mirror image, if there is a Hessian.
    pub fn set_hessian(&mut self, row: usize, column: usize, value: f64) {
        if !self.hessian.is_empty() {
            let dimension = self.gradient.len();
            self.hessian[row * dimension + column] = value;
            self.hessian[column * dimension + row] = value;
        }
    }

    /// Adds `weight` times the gradient's outer product to the Hessian. With -1 this turns
    /// derivatives of a probability, divided by it, into those of its logarithm.
    pub fn add_outer(&mut self, weight: f64) {
        let rows = self.hessian.chunks_exact_mut(self.gradient.len().max(1));
        for (row, entry) in rows.zip(&self.gradient) {
            add_scaled(row, &self.gradient, weight * entry);
        }
    }

    pub fn scale_derivatives(&mut self, factor: f64) {
        self.gradient.iter_mut().chain(&mut self.hessian).for_each(|x| *x *= factor);
    }

    /// Turns a probability, which is held divided by exp(`log_scale`), into its logarithm.
    pub fn take_logarithm(&mut self, log_scale: f64) {
        self.scale_derivatives(1.0 / self.value);
        self.add_outer(-1.0);
        self.value = self.value.ln() + log_scale;
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = self.clone();
        product.value = 0.0;
        product.scale_derivatives(other.value);
        product.add(other, self.value);
        let rows = product.hessian.chunks_exact_mut(self.gradient.len().max(1));
        for (i, row) in rows.enumerate() {
            add_scaled(row, &other.gradient, self.gradient[i]);
            add_scaled(row, &self.gradient, other.gradient[i]);
        }
        product
    }
}

#[inline]
pub fn add_scaled(target: &mut [f64], source: &[f64], weight: f64) {
    target.iter_mut().zip(source).for_each(|(t, s)| *t += weight * s);
}

#[inline]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}
