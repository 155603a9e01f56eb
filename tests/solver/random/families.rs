//! Families of problems on `y` in (0, 1), each with its exact solution.

use super::setting::{Case, Random, Setting};
use crate::support::*;
use twofloat::TwoFloat;

pub type Family = (&'static str, fn(&mut Random, &Setting) -> Case);

pub const LINEAR: [Family; 12] = [
    ("Bessel type", bessel),
    ("manufactured", manufactured),
    ("Euler-type ends", euler),
    ("reaction layers", reaction_layer),
    ("convection layers", convection_layer),
    ("jumps", jump),
    ("kinks", kink),
    ("narrow sources", narrow_source),
    ("nearly vanishing p", nearly_degenerate),
    ("p = (1 - x*x)^alpha, as typed", as_typed),
    ("oscillation", |random, setting| wave(random.scale(3.0, 1000.0), random, setting)),
    ("near resonance", |random, setting| {
        wave(PI * random.between(1.0, 12.0).floor() + random.scale(1e-9, 1e-2), random, setting)
    }),
];

pub const NONLINEAR: [Family; 3] =
    [("reaction", reaction), ("conductivity", conductivity), ("vanishing mobility", mobility)];

/// Problems that take the short cuts: fewer nodes per panel, or one Newton step from a sketch.
pub const GENTLE: [Family; 2] = [("integer powers", integer_powers), ("smooth reaction", smooth_reaction)];

/// Powers so small that they need the steepest maps.
pub const BORDERLINE: [Family; 3] =
    [("p nearly x", nearly_critical), ("q nearly p / x^2", small_gap), ("very low powers", low_power)];

/// Sources as singular as a bounded flux allows.
pub const CRITICAL: [Family; 2] = [("powers that meet", meeting_powers), ("powers that cancel", cancelling_powers)];

/// Strong flows from where nothing but a faint reaction fixes the level of `u`.
pub const FLOWS: [Family; 2] = [
    ("flow from a free end", |random, setting| flow_from(0.0, random, setting)),
    ("flow from a point of stagnation", |random, setting| flow_from(random.between(0.1, 0.9), random, setting)),
];

const VALUE: Option<(f64, f64)> = Some((1.0, 0.0));
const FLUX: Option<(f64, f64)> = Some((0.0, 1.0));

/// A value or a cooling condition at `y = 1`.
fn far_condition(random: &mut Random) -> Option<(f64, f64)> {
    if random.chance(0.6) { VALUE } else { Some((random.scale(0.3, 30.0), -1.0)) }
}

fn bessel(random: &mut Random, setting: &Setting) -> Case {
    power_series((random.exponent(-0.9, 4.0), random.exponent(0.3, 3.0), random.chance(0.5)), random, setting)
}

fn nearly_critical(random: &mut Random, setting: &Setting) -> Case {
    let alpha = 1.0 + random.scale(1e-7, 0.1) * random.pick(&[-1.0, -1.0, 1.0]);
    power_series((alpha, random.exponent(0.3, 3.0), true), random, setting)
}

fn small_gap(random: &mut Random, setting: &Setting) -> Case {
    power_series((random.exponent(-0.9, 4.0), random.scale(1e-3, 0.3), true), random, setting)
}

/// `u = y^sigma (1 + k y^2 / 4 (1 + nu) + ...)`, a Bessel function of order `nu` times a power.
fn low_power(random: &mut Random, setting: &Setting) -> Case {
    let (sigma, k, shift) = (random.scale(1e-7, 0.15), random.scale(0.1, 100.0), random.pick(&[0.0, -0.5, -0.3]));
    let (alpha, nu) = (1.0 - 2.0 * shift, sigma - shift);
    let problem = setting.power(setting.problem(), P, 1.0, alpha, true);
    let problem = setting.function(problem, Q, alpha - 2.0, true, move |y| sigma * (nu - shift) + k * y * y);
    setting.case(problem, [None, VALUE], format!("sigma {sigma:e} alpha {alpha} k {k:.3}"), move |y, _| {
        let (mut term, mut u, mut slope) = (1.0, 1.0, sigma);
        for n in (1..60).map(f64::from) {
            term *= 0.25 * k * y * y / (n * (n + nu));
            (u, slope) = (u + term, slope + (sigma + 2.0 * n) * term);
        }
        [u * y.powf(sigma), slope * y.powf(sigma - 1.0), -slope * y.powf(sigma - 1.0 + alpha)]
    })
}

fn integer_powers(random: &mut Random, setting: &Setting) -> Case {
    power_series((random.pick(&[0.0, 1.0, 2.0, 3.0]), random.pick(&[1.0, 2.0, 3.0]), true), random, setting)
}

/// `p = y^alpha` and `q = k y^(alpha - 2 + gap)`, whose solutions are power series in `y^gap`.
fn power_series((alpha, gap, declared): (f64, f64, bool), random: &mut Random, setting: &Setting) -> Case {
    let k = gap * gap * random.scale(0.1, 100.0);
    let has_flux = alpha < 1.0 && gap + alpha > 1.05 && random.chance(0.5);
    let sigma = if alpha < 1.0 && !has_flux { 1.0 - alpha } else { 0.0 };
    let problem =
        setting.power(setting.power(setting.problem(), P, 1.0, alpha, declared), Q, k, alpha - 2.0 + gap, declared);
    let near = if has_flux { FLUX } else { VALUE.filter(|_| alpha < 1.0) };
    setting.case(
        problem,
        [near, far_condition(random)],
        format!("alpha {alpha} gap {gap} k {k:.3} declared {declared}"),
        move |y, _| {
            let (mut term, mut u, mut slope) = (1.0, 1.0, sigma);
            for n in 1..200 {
                let power = sigma + gap * f64::from(n);
                term *= k * y.powf(gap) / (power * (power + alpha - 1.0));
                (u, slope) = (u + term, slope + power * term);
            }
            let scaled = |exponent: f64| if slope == 0.0 { 0.0 } else { slope * y.powf(exponent) };
            [u * y.powf(sigma), scaled(sigma - 1.0), -scaled(sigma - 1.0 + alpha)]
        },
    )
}

/// `u = level + y^nu (2 + sin(omega y))` and `p = y^alpha e^(tilt y)`.
#[derive(Clone, Copy, Debug)]
struct Made {
    alpha: f64,
    tilt: f64,
    nu: f64,
    omega: f64,
    level: f64,
}

impl Made {
    fn new(random: &mut Random) -> Self {
        let (alpha, nu) = (random.exponent(-0.9, 4.0), random.exponent(0.2, 3.0));
        Self { alpha, nu, tilt: random.between(-1.0, 1.0), omega: random.scale(0.5, 20.0), level: 0.0 }
    }

    /// `(u - level) / y^nu`, `u' / y^(nu - 1)` and `-(p u')' / y^(alpha + nu - 2)`.
    fn parts(&self, y: f64) -> [f64; 3] {
        let Self { alpha, tilt, nu, omega, .. } = *self;
        let (g, turn) = (2.0 + (omega * y).sin(), omega * y * (omega * y).cos());
        let (slope, bend) = (nu * g + turn, (nu + 1.0) * turn - (omega * y).powi(2) * (omega * y).sin());
        [g, slope, -(tilt * y).exp() * ((nu - (1.0 - alpha) + tilt * y) * slope + bend)]
    }

    fn state(&self, y: f64) -> [f64; 3] {
        let [g, slope, _] = self.parts(y);
        [
            self.level + g * y.powf(self.nu),
            slope * y.powf(self.nu - 1.0),
            -slope * y.powf(self.nu - 1.0 + self.alpha) * (self.tilt * y).exp(),
        ]
    }

    fn with_p(self, setting: &Setting, declared: bool) -> Stated {
        setting.function(setting.problem(), P, self.alpha, declared, move |y| (self.tilt * y).exp())
    }
}

fn manufactured(random: &mut Random, setting: &Setting) -> Case {
    let (made, declared, gap) = (Made::new(random), random.chance(0.5), random.pick(&[1.0, 2.0, 2.0, 1.5]));
    let (c, q) = (random.between(-3.0, 3.0) * f64::from(random.chance(0.5)), random.scale(0.1, 100.0));
    let made = Made { level: if made.nu < gap && random.chance(0.5) { 3.0 } else { 0.0 }, ..made };
    let problem = setting.power(
        setting.power(made.with_p(setting, declared), C, c, made.alpha, true),
        Q,
        q,
        made.alpha - 2.0 + gap,
        declared,
    );
    let problem = setting.function(problem, Rhs, made.alpha + made.nu - 2.0, declared, move |y| {
        let [g, slope, bend] = made.parts(y);
        bend + c * y * slope
            + q * (y.powf(gap) * g + if made.level == 0.0 { 0.0 } else { made.level * y.powf(gap - made.nu) })
    });
    let label = format!("{made:?} gap {gap} c {c:.3} q {q:.3} declared {declared}");
    setting.case(problem, [VALUE.filter(|_| made.alpha < 1.0), far_condition(random)], label, move |y, _| made.state(y))
}

/// `p = y^alpha` and `f = y^(e - 1)` with `e` at or near 0, so that the flux is a logarithm or close to one.
fn meeting_powers(random: &mut Random, setting: &Setting) -> Case {
    let (alpha, declared) = (random.exponent(-0.9, 0.7), random.chance(0.5));
    let e = random.scale(1e-4, 0.02) * random.pick(&[-1.0, 0.0, 1.0]);
    let (level, offset, rise) = (random.pick(&[0.0, 3.0]), random.between(-50.0, 50.0), 1.0 - alpha);
    let problem = setting.power(setting.power(setting.problem(), P, 1.0, alpha, declared), Rhs, 1.0, e - 1.0, declared);
    let label = format!("alpha {alpha} e {e} level {level} offset {offset} declared {declared}");
    let case = setting.case(problem, [VALUE, VALUE], label, move |y, _| {
        let bent = if e == 0.0 { y.ln() } else { (e * y.ln()).exp_m1() / e };
        let drop = if y == 0.0 { 0.0 } else { y.powf(rise) / rise * (offset + (rise * bent - 1.0) / (rise + e)) };
        [level - drop, -(offset + bent) / y.powf(alpha), offset + bent]
    });
    Case { has_end_flux: true, ..case }
}

/// `u = 2 + sin(omega y)` is smooth, though `q u` and `f` each would make its flux unbounded.
fn cancelling_powers(random: &mut Random, setting: &Setting) -> Case {
    let (order, q, omega) = (random.pick(&[1.0, 1.0, 1.5, 2.0]), random.scale(0.1, 10.0), random.scale(0.5, 6.0));
    let declared = random.chance(0.5);
    let problem =
        setting.function(setting.power(setting.problem(), Q, q, -order, declared), Rhs, -order, declared, move |y| {
            2.0 * q + (q + y.powf(order) * omega * omega) * (omega * y).sin()
        });
    let label = format!("order {order} q {q} omega {omega} declared {declared}");
    let case = setting.case(problem, [VALUE.filter(|_| order < 2.0), VALUE], label, move |y, _| {
        [2.0 + (omega * y).sin(), omega * (omega * y).cos(), -omega * (omega * y).cos()]
    });
    Case { has_end_flux: true, ..case }
}

/// Pure powers with the roots `low < high`, and a source that adds `y^nu`.
fn euler(random: &mut Random, setting: &Setting) -> Case {
    let (alpha, high, declared) = (random.exponent(-0.9, 4.0), random.exponent(0.1, 4.0), random.chance(0.5));
    let drawn = high - random.exponent(0.15, 5.0);
    let low = if random.chance(0.5) && 1.0 - alpha - high < high - 0.1 { 1.0 - alpha - high } else { drawn };
    let low = if low.abs() < 1e-3 { -0.5 } else { low };
    let (nu, share) = (low.max(0.0) + random.exponent(0.1, 4.0), f64::from(random.chance(0.5)));
    let (c, q) = (low + high + alpha - 1.0, -low * high);
    let mut problem =
        setting.power(setting.power(setting.problem(), P, 1.0, alpha, declared), Q, q, alpha - 2.0, declared);
    if c.abs() > 1e-12 {
        problem = setting.power(problem, C, c, alpha - 1.0, declared);
    }
    if share != 0.0 && (nu - high).abs() > 1e-9 {
        problem = setting.power(problem, Rhs, -(nu - low) * (nu - high), nu + alpha - 2.0, declared);
    }
    let label = format!("alpha {alpha} roots {low} {high} nu {nu} share {share} declared {declared}");
    setting.case(problem, [None, VALUE], label, move |y, _| {
        let slope = high * y.powf(high - 1.0) + share * nu * y.powf(nu - 1.0);
        [y.powf(high) + share * y.powf(nu), slope, -slope * y.powf(alpha)]
    })
}

fn reaction_layer(random: &mut Random, setting: &Setting) -> Case {
    let (width, heights, omega) =
        (random.scale(1e-7, 0.1), [random.between(-2.0, 2.0), random.scale(1e-8, 1.0)], random.between(0.0, 6.0));
    let problem =
        setting.power(setting.power(setting.problem(), P, width * width, 0.0, true), Q, 1.0, 0.0, random.chance(0.5));
    let problem =
        setting.function(problem, Rhs, 0.0, true, move |y| (1.0 + (width * omega).powi(2)) * (omega * y).cos());
    setting.case(
        problem,
        [random.pick(&[VALUE, FLUX]), VALUE],
        format!("width {width:e} heights {heights:?}"),
        move |y, rest| {
            let layers = [heights[0] * (-y / width).exp(), heights[1] * (-rest / width).exp()];
            let slope = (layers[1] - layers[0]) / width - omega * (omega * y).sin();
            [(omega * y).cos() + layers[0] + layers[1], slope, -width * width * slope]
        },
    )
}

/// Flow toward `y = 0`, where the layer is.
fn convection_layer(random: &mut Random, setting: &Setting) -> Case {
    let (width, height, omega) = (random.scale(1e-7, 0.1), random.between(-2.0, 2.0), random.between(0.5, 6.0));
    let problem =
        setting.power(setting.power(setting.problem(), P, width, 0.0, true), C, -1.0, 0.0, random.chance(0.5));
    let problem = setting
        .function(problem, Rhs, 0.0, true, move |y| omega * (width * omega * (omega * y).cos() + (omega * y).sin()));
    setting.case(
        problem,
        [VALUE, random.pick(&[VALUE, Some((1.0, -1.0))])],
        format!("width {width:e} height {height}"),
        move |y, _| {
            let layer = height * (-y / width).exp();
            let slope = -layer / width - omega * (omega * y).sin();
            [(omega * y).cos() + layer, slope, -width * slope]
        },
    )
}

/// The solution has no layer, though the Green's function has one where the flow starts.
fn flow_from(start: f64, random: &mut Random, setting: &Setting) -> Case {
    let (c, q, omega) = (random.scale(30.0, 3000.0), random.scale(0.01, 1.0), random.scale(1.0, 30.0));
    let (alpha, rise) = (random.pick(&[0, 1]), random.pick(&[0, 1, 2]));
    let flow = move |y: f64| c * if start == 0.0 { y.powi(rise) * (1.2 - y).powi(2) } else { y - start };
    let slopes = move |y: f64| [-omega * (omega * y).sin(), -omega * omega * (omega * y).cos()];
    let problem = setting.power(setting.problem(), P, 1.0, alpha.into(), true);
    let problem = setting.power(setting.function(problem, C, alpha.into(), true, flow), Q, q, 0.0, true);
    let problem = setting.function(problem, Rhs, 0.0, true, move |y| {
        let [slope, bend] = slopes(y);
        y.powi(alpha) * (flow(y) * slope - bend) - f64::from(alpha) * slope + q * (omega * y).cos()
    });
    let label = format!("start {start} c {c} q {q} omega {omega} alpha {alpha} rise {rise}");
    setting.case(problem, [FLUX.filter(|_| alpha == 0), VALUE], label, move |y, _| {
        [(omega * y).cos(), slopes(y)[0], -y.powi(alpha) * slopes(y)[0]]
    })
}

/// A place for a feature: anywhere, beside an edge of the first panels, or close to an end.
fn place(random: &mut Random) -> f64 {
    let nudge = random.scale(1e-9, 1e-2) * random.pick(&[-1.0, 1.0]);
    let (anywhere, edge) = (random.between(0.001, 0.999), random.pick(&[0.5, 0.25, 0.125, 0.875]));
    random.pick(&[anywhere, anywhere, anywhere, edge + nudge, nudge.abs().max(1e-7)])
}

/// `p` and `f` jump at the same place, undeclared.
fn jump(random: &mut Random, setting: &Setting) -> Case {
    let (setting, at) = (*setting, setting.x(place(random)));
    let (ratio, step) = (random.scale(1e-3, 1e3), random.between(-5.0, 5.0));
    let (p, f) = random.pick(&[(ratio, 0.0), (1.0, step), (ratio, step), (1.0 + 1e-4 * step, 0.0)]);
    let stepped = move |term: Term, before: f64, after: f64| {
        move |x: f64| setting.term_unit(term) * if (x < at) != setting.flipped { before } else { after }
    };
    let (problem, centre) =
        (setting.problem().function(P, stepped(P, 1.0, p)).function(Rhs, stepped(Rhs, 0.0, f)), setting.y(at));
    let case = setting.case(problem, [VALUE, VALUE], format!("at {centre} p {p} f {f}"), move |y, _| {
        let past = (y - centre).max(0.0);
        let is_past = y > centre || (y == centre && !setting.flipped);
        [
            y.min(centre) + (past - 0.5 * f * past * past) / p,
            (1.0 - f * past) / if is_past { p } else { 1.0 },
            f * past - 1.0,
        ]
    });
    Case { features: vec![centre], ..case }
}

/// `u = cos y + height |y - centre|^order`, so that `f` has a kink or a cusp.
fn kink(random: &mut Random, setting: &Setting) -> Case {
    let (centre, order, height, q) =
        (place(random), random.pick(&[3.0, 3.0, 2.5, 4.5]), random.scale(1e-6, 10.0), random.pick(&[0.0, 1.0, 400.0]));
    let u = move |y: f64| y.cos() + height * (y - centre).abs().powf(order);
    let f = move |y: f64| y.cos() - height * order * (order - 1.0) * (y - centre).abs().powf(order - 2.0) + q * u(y);
    let problem = setting.function(setting.power(setting.problem(), Q, q, 0.0, true), Rhs, 0.0, true, f);
    let case = setting.case(
        problem,
        [VALUE, far_condition(random)],
        format!("at {centre} order {order} height {height:e} q {q}"),
        move |y, _| {
            let slope = height * order * (y - centre).abs().powf(order - 1.0).copysign(y - centre) - y.sin();
            [u(y), slope, -slope]
        },
    );
    Case { features: vec![centre], ..case }
}

/// A Gaussian on a background, or a narrower peak with algebraic tails.
fn narrow_source(random: &mut Random, setting: &Setting) -> Case {
    let (centre, gaussian, background) = (random.between(0.02, 0.98), random.chance(0.5), random.pick(&[0.0, 1.0]));
    let width = if gaussian { random.scale(4e-3, 0.05) } else { random.scale(1e-4, 0.05) };
    let shapes = move |y: f64| {
        let z = (y - centre) / width;
        let (bell, root) = ((-z * z).exp() / PI.sqrt(), z.hypot(1.0));
        if gaussian { [z * libm::erf(z) + bell, libm::erf(z), 2.0 * bell] } else { [root, z / root, root.powi(-3)] }
    };
    let problem = setting.function(setting.problem(), Rhs, 0.0, true, move |y| background + shapes(y)[2] / width);
    let case = setting.case(
        problem,
        [VALUE, VALUE],
        format!("at {centre} width {width:e} gaussian {gaussian}"),
        move |y, _| {
            let slope = -background * y - shapes(y)[1];
            [-0.5 * background * y * y - width * shapes(y)[0], slope, -slope]
        },
    );
    Case { features: vec![centre], ..case }
}

/// `p = (y + offset)^alpha`.
fn nearly_degenerate(random: &mut Random, setting: &Setting) -> Case {
    let alpha = random.exponent(0.2, 3.0);
    let offset = random.scale(1e-15_f64.max(1e-13 * (setting.x(0.0) / setting.length()).abs()), 1e-2);
    let problem = setting.function(setting.problem(), P, 0.0, true, move |y| (y + offset).powf(alpha));
    setting.case(problem, [VALUE, VALUE], format!("alpha {alpha} offset {offset:e}"), move |y, _| {
        let logarithm = (y / offset).ln_1p();
        let u = if alpha == 1.0 { logarithm } else { ((1.0 - alpha) * logarithm).exp_m1() / (1.0 - alpha) };
        [u, (-alpha * logarithm).exp() / offset, -offset.powf(alpha - 1.0)]
    })
}

/// The callback forms `1 - x*x`, and so loses digits at both ends.
fn as_typed(random: &mut Random, setting: &Setting) -> Case {
    let alpha = random.exponent(-0.9, 0.9);
    let problem = setting.function(setting.power(setting.problem(), Rhs, 8.0, 0.0, true), P, 0.0, true, move |y| {
        (1.0 - (2.0 * y - 1.0).powi(2)).powf(alpha)
    });
    setting.case(problem, [VALUE, VALUE], format!("alpha {alpha}"), move |y, rest| {
        let bulge = 4.0 * y * rest;
        [bulge.powf(1.0 - alpha) / (1.0 - alpha), 4.0 * (rest - y) * bulge.powf(-alpha), 4.0 * (y - rest)]
    })
}

/// `-u'' - k^2 u = 0`, with `u(0) = 0` and `u(1) = 1`. The reference takes `k` from `q` as it was rounded.
fn wave(k: f64, random: &mut Random, setting: &Setting) -> Case {
    let q = -k * k * setting.term_unit(Q);
    let squared = TwoFloat::from(setting.b) - setting.a;
    let squared = squared * squared * -q;
    let k = TwoFloat::from(k) + (squared - TwoFloat::from(k) * k * setting.stiffness) / (2.0 * k * setting.stiffness);
    let sin_cos = move |y: f64| {
        let angle = k * y;
        (angle.hi().sin() + angle.lo() * angle.hi().cos(), angle.hi().cos())
    };
    let problem =
        if random.chance(0.5) { setting.problem().constant(Q, q) } else { setting.problem().function(Q, move |_| q) };
    setting.case(problem, [VALUE, VALUE], format!("k {}", k.hi()), move |y, _| {
        let ((sin, cos), end) = (sin_cos(y), sin_cos(1.0).0);
        [sin / end, k.hi() * cos / end, -k.hi() * cos / end]
    })
}

/// A rising reaction, weighted as `p` is.
fn reaction(random: &mut Random, setting: &Setting) -> Case {
    let (made, strength, kind) =
        (Made { level: 1.0, ..Made::new(random) }, random.scale(0.1, 100.0), random.pick(&[0, 1, 2, 3]));
    let made = Made { nu: made.nu.min(2.0), ..made };
    let r = move |u: f64| strength * [u.powi(3), u.exp(), u / (0.5 + u.abs()), u.sqrt()][kind];
    let (size, problem) = (setting.size, setting.power(made.with_p(setting, true), W, 1.0, made.alpha, true));
    let source = move |y: f64| made.parts(y)[2] + y.powf(2.0 - made.nu) * r(made.state(y)[0]);
    let problem =
        setting.function(problem, Rhs, made.alpha + made.nu - 2.0, true, source).reaction(move |_, u, _| r(u / size));
    setting.case(
        problem,
        [VALUE.filter(|_| made.alpha < 1.0), VALUE],
        format!("{made:?} kind {kind} strength {strength}"),
        move |y, _| made.state(y),
    )
}

/// `u = 2 + sin(omega y)`, with a reaction that may depend on `u'`, have a kink, or be far stronger in a narrow band.
fn smooth_reaction(random: &mut Random, setting: &Setting) -> Case {
    let (strength, kind, kink) = (random.scale(0.1, 30.0), random.pick(&[0, 1, 2, 3]), random.between(1.9, 3.0));
    let (centre, band) = (random.between(0.0, 1.0), if random.chance(0.3) { random.scale(1.0, 1e3) } else { 0.0 });
    let r = move |y: f64, u: f64, du: f64| {
        let shape = [u.powi(3), u.exp(), u + 0.1 * du * du, (u - kink).max(0.0).powi(2)][kind];
        strength * shape * (1.0 + band * (-1e4 * (y - centre).powi(2)).exp())
    };
    let (omega, place) = (random.scale(0.1, 3.0), *setting);
    let exact = move |y: f64| [2.0 + (omega * y).sin(), omega * (omega * y).cos(), -omega * (omega * y).cos()];
    let problem = setting.power(setting.problem(), W, 1.0, 0.0, true).reaction(move |x, u, du| {
        let (y, [own, slope, _]) = (place.y(x), exact(place.y(x)));
        r(y, u / place.size, du / place.unit(Quantity::Derivative)) - r(y, own, slope) - omega * omega * (own - 2.0)
    });
    let label = format!("omega {omega} kind {kind} strength {strength} band {band} at {centre}");
    setting.case(problem, [VALUE, far_condition(random)], label, move |y, _| exact(y))
}

/// A case in which the integral of `k du` is a manufactured function. `u_of` inverts that integral.
fn kirchhoff(
    made: Made,
    setting: &Setting,
    label: String,
    k: impl Fn(f64) -> f64 + Copy + Send + Sync + 'static,
    u_of: impl Fn(f64) -> f64 + 'static,
) -> Case {
    let (size, problem) = (setting.size, made.with_p(setting, true));
    let problem = setting
        .function(problem, Rhs, made.alpha + made.nu - 2.0, true, move |y| made.parts(y)[2])
        .conductivity(move |_, u, _| k(u / size));
    setting.case(problem, [VALUE.filter(|_| made.alpha < 1.0), VALUE], format!("{made:?} {label}"), move |y, _| {
        let [potential, slope, flux] = made.state(y);
        [u_of(potential), slope / k(u_of(potential)), flux]
    })
}

fn conductivity(random: &mut Random, setting: &Setting) -> Case {
    let made = Made { level: 1.0, ..Made::new(random) };
    match random.pick(&[0, 1, 2]) {
        0 => kirchhoff(made, setting, "1/u".into(), f64::recip, f64::exp),
        1 => kirchhoff(made, setting, "exp u".into(), f64::exp, f64::ln),
        _ => kirchhoff(made, setting, "u^3".into(), |u| 4.0 * u.powi(3), |potential| potential.powf(0.25)),
    }
}

/// `k = u^n`, with `u = 0` and a flux at a regular end.
fn mobility(random: &mut Random, setting: &Setting) -> Case {
    let (alpha, n) = (random.exponent(-0.5, 0.6), random.exponent(0.5, 4.0));
    let made = Made { alpha, nu: 1.0 - alpha, ..Made::new(random) };
    let mut case = kirchhoff(
        made,
        setting,
        format!("n {n}"),
        move |u| (n + 1.0) * u.powf(n),
        move |potential| potential.powf(1.0 / (n + 1.0)),
    );
    case.problem = setting.function(case.problem, Rhs, 0.0, true, move |y| made.parts(y)[2] / y);
    case
}
