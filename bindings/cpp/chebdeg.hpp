// chebdeg for C++17: handles that free themselves, lambdas, and exceptions. chebdeg.h documents each call.
//
// An exception from a callback is caught before it reaches the library, and comes back nested in a chebdeg::Error.
#ifndef CHEBDEG_HPP
#define CHEBDEG_HPP

#include <chebdeg.h>

#include <array>
#include <exception>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace chebdeg {

enum class Term : int32_t {
    rhs = CHEBDEG_RHS,
    p = CHEBDEG_P,
    c = CHEBDEG_C,
    q = CHEBDEG_Q,
    w = CHEBDEG_W,
    initial = CHEBDEG_INITIAL,
    obstacle = CHEBDEG_OBSTACLE
};
enum class End : int32_t { left = CHEBDEG_LEFT, right = CHEBDEG_RIGHT };
enum class What : int32_t { value = CHEBDEG_VALUE, derivative = CHEBDEG_DERIVATIVE, flux = CHEBDEG_FLUX };
enum class Interpolation : int32_t {
    spline = CHEBDEG_SPLINE,
    linear = CHEBDEG_LINEAR,
    steps = CHEBDEG_STEPS,
    polynomial = CHEBDEG_POLYNOMIAL,
    monotone = CHEBDEG_MONOTONE
};
// Whether a result that misses the tolerance is thrown away as an Error, or returned for its estimate to be read.
enum class Accept { converged, best };

using Vector = std::vector<double>;
using Bytes = std::vector<unsigned char>;
using Function = std::function<double(double x)>;
using StateFunction = std::function<double(double x, double u, double du)>;
using Poll = std::function<bool()>;

// A status other than CHEBDEG_OK, with the library's message.
class Error : public std::runtime_error {
public:
    Error(chebdeg_status status, const std::string &message) : std::runtime_error(message), status_(status) {}
    chebdeg_status status() const noexcept { return status_; }

private:
    chebdeg_status status_;
};

namespace detail {

template <class T, void (*release)(T *)> struct Free {
    void operator()(T *handle) const noexcept { release(handle); }
};
template <class T, void (*release)(T *)> using Handle = std::unique_ptr<T, Free<T, release>>;

// Callbacks run on the calling thread, so that is where their exception waits.
inline thread_local std::exception_ptr pending;

// The library's last message, with the names of this interface in place of those of C.
inline std::string last_message() {
    // The start of each C name, and of its counterpart. The first that fits is used.
    constexpr std::pair<std::string_view, std::string_view> prefixes[] = {
        {"chebdeg_set_guess_solution", "Problem::guess"},
        {"chebdeg_set_vector_callback", "Problem::function"},
        {"chebdeg_set_callback", "Problem::function"},
        {"chebdeg_set_interrupt", "Interrupt"},
        {"chebdeg_problem_new_", "Problem::"},
        {"chebdeg_evaluate", "Solution::operator()"},
        {"chebdeg_system_set_callback", "System::part"},
        {"chebdeg_system_set_", "System::"},
        {"chebdeg_system_", "System::"},
        {"chebdeg_evolution_set_", "Evolution::"},
        {"chebdeg_evolution_", "Evolution::"},
        {"chebdeg_cells_", "Cells::"},
        {"chebdeg_separable_set_", "Separable::"},
        {"chebdeg_separable_", "Separable::"},
        {"chebdeg_set_", "Problem::"},
        {"chebdeg_", "Problem::"},
        {"CHEBDEG_VALUE", "What::value"},
        {"CHEBDEG_FLUX", "What::flux"},
        {"CHEBDEG_SPLINE", "Interpolation::spline"},
        {"CHEBDEG_LINEAR", "Interpolation::linear"},
        {"CHEBDEG_STEPS", "Interpolation::steps"},
        {"CHEBDEG_POLYNOMIAL", "Interpolation::polynomial"},
        {"CHEBDEG_MONOTONE", "Interpolation::monotone"}};
    std::string message = chebdeg_last_error();
    for (const auto &[c, cpp] : prefixes)
        for (size_t at; (at = message.find(c)) != std::string::npos;) message.replace(at, c.size(), cpp);
    return message;
}

inline void check(chebdeg_status status, Accept accept = Accept::converged) {
    const std::exception_ptr cause = std::exchange(pending, nullptr);
    if (!cause && (status == CHEBDEG_OK || (status == CHEBDEG_NOT_CONVERGED && accept == Accept::best))) return;
    if (!cause) throw Error(status, last_message());
    const std::string message = status == CHEBDEG_OK ? "A callback failed." : last_message();
    try {
        std::rethrow_exception(cause);
    } catch (const std::exception &thrown) {
        std::throw_with_nested(Error(CHEBDEG_CALLBACK_FAILED, message + " It threw: " + thrown.what()));
    } catch (...) {
        std::throw_with_nested(Error(CHEBDEG_CALLBACK_FAILED, message));
    }
}

template <class Body> int32_t guarded(Body body) noexcept {
    try {
        if (!pending) body();
    } catch (...) {
        pending = std::current_exception();
    }
    return pending ? 1 : 0;
}

inline int32_t call_many(size_t n, const double *x, double *out, void *user) noexcept {
    return guarded([&] {
        for (size_t i = 0; i < n; i++) out[i] = (*static_cast<Function *>(user))(x[i]);
    });
}

inline double call_one(double x, void *user) noexcept {
    double out = std::numeric_limits<double>::quiet_NaN();
    call_many(1, &x, &out, user);
    return out;
}

inline int32_t call_state(size_t n, const double *x, const double *u, const double *du, double *out, void *user) noexcept {
    return guarded([&] {
        for (size_t i = 0; i < n; i++) out[i] = (*static_cast<StateFunction *>(user))(x[i], u[i], du[i]);
    });
}

inline int32_t call_poll(void *user) noexcept {
    bool stops = false;
    return guarded([&] { stops = (*static_cast<Poll *>(user))(); }) || stops;
}

inline void require(bool holds, const char *message) {
    if (!holds) throw Error(CHEBDEG_INVALID_ARGUMENT, message);
}

template <class Selector> int32_t code(Selector selector) { return static_cast<int32_t>(selector); }

} // namespace detail

inline std::string version() { return chebdeg_version(); }

inline double galerkin_condition(size_t degree) {
    double out = 0;
    detail::check(chebdeg_galerkin_condition(degree, &out));
    return out;
}

// While it lives, this thread's long calls ask poll whether to stop. If it returns true or throws, the call ends with an
// Error. Make it a local variable: the one before it comes back at the end of its scope.
class Interrupt {
public:
    explicit Interrupt(Poll poll) : poll_(std::move(poll)), outer_(std::exchange(innermost_, &poll_)) { install(); }
    Interrupt(const Interrupt &) = delete;
    Interrupt &operator=(const Interrupt &) = delete;
    ~Interrupt() {
        innermost_ = outer_;
        install();
    }

private:
    static void install() noexcept {
        chebdeg_set_interrupt(innermost_ && *innermost_ ? detail::call_poll : nullptr, innermost_);
    }

    static inline thread_local Poll *innermost_ = nullptr;
    Poll poll_;
    Poll *outer_;
};

class Solution {
public:
    // Takes over a handle.
    explicit Solution(chebdeg_solution *handle) noexcept : handle_(handle) {}
    const chebdeg_solution *get() const noexcept { return handle_.get(); }

    double operator()(double x, What what = What::value) const {
        detail::check(chebdeg_evaluate(get(), detail::code(what), 1, &x, &x));
        return x;
    }
    Vector operator()(Vector x, What what = What::value) const {
        detail::check(chebdeg_evaluate(get(), detail::code(what), x.size(), x.data(), x.data()));
        return x;
    }
    double derivative(double x) const { return (*this)(x, What::derivative); }
    double flux(double x) const { return (*this)(x, What::flux); }

    double error_estimate(What what = What::value) const {
        double out = 0;
        detail::check(chebdeg_error_estimate(get(), detail::code(what), &out));
        return out;
    }
    double integral(Function weight = nullptr) const {
        double out = 0;
        detail::check(chebdeg_integral(get(), weight ? detail::call_one : nullptr, &weight, &out));
        return out;
    }
    size_t panels() const {
        size_t count = 0;
        detail::check(chebdeg_panels(get(), &count));
        return count;
    }
    Vector crossings(double level) const {
        size_t count = 0;
        detail::check(chebdeg_crossings(get(), level, 0, nullptr, &count));
        Vector x(count);
        detail::check(chebdeg_crossings(get(), level, count, x.data(), &count));
        return x;
    }
    Vector coefficients() const {
        size_t count = 0;
        detail::check(chebdeg_coefficients(get(), 0, nullptr, &count));
        Vector out(count);
        detail::check(chebdeg_coefficients(get(), count, out.data(), &count));
        return out;
    }
    std::pair<double, double> interval() const {
        std::pair<double, double> ends;
        detail::check(chebdeg_solution_interval(get(), &ends.first, &ends.second));
        return ends;
    }
    Bytes save() const {
        size_t size = 0;
        detail::check(chebdeg_solution_save(get(), 0, nullptr, &size));
        Bytes bytes(size);
        detail::check(chebdeg_solution_save(get(), size, bytes.data(), &size));
        return bytes;
    }
    static Solution load(const Bytes &bytes) {
        chebdeg_solution *out = nullptr;
        detail::check(chebdeg_solution_load(bytes.size(), bytes.data(), &out));
        return Solution(out);
    }

private:
    detail::Handle<chebdeg_solution, chebdeg_solution_free> handle_;
};

struct Spectrum {
    Vector values, errors;
    std::vector<Solution> functions;
};

// It owns copies of its callbacks. Setters return the problem, so that they chain.
class Problem {
public:
    Problem(double a, double b) : Problem(chebdeg_problem_new, a, b) {}
    static Problem chebyshev(double a, double b) { return Problem(chebdeg_problem_new_chebyshev, a, b); }
    // An end may be infinite. The scale is the length over which things happen, or 0 to have it found.
    static Problem infinite(double a, double b, double scale = 0) {
        chebdeg_problem *out = nullptr;
        detail::check(chebdeg_problem_new_infinite(a, b, scale, &out));
        return Problem(out, Kept{});
    }
    chebdeg_problem *get() const noexcept { return handle_.get(); }

    Problem clone() const {
        chebdeg_problem *out = nullptr;
        detail::check(chebdeg_problem_clone(get(), &out));
        return Problem(out, callbacks_);
    }

    Problem &constant(Term term, double value) { return set(chebdeg_set_constant, detail::code(term), value); }
    Problem &function(Term term, Function g) {
        auto kept = keep(std::move(g));
        set(chebdeg_set_vector_callback, detail::code(term), kept ? detail::call_many : nullptr, kept.get());
        return hold(static_cast<size_t>(term), kept);
    }
    Problem &samples(Term term, const Vector &x, const Vector &y, Interpolation kind = Interpolation::spline) {
        detail::require(x.size() == y.size(), "x and y must be equally long.");
        return set(chebdeg_set_samples, detail::code(term), x.size(), x.data(), y.data(), detail::code(kind));
    }
    Problem &solution(Term term, const Solution &u) { return set(chebdeg_set_solution, detail::code(term), u.get()); }
    Problem &exponents(Term term, double alpha, double beta) {
        return set(chebdeg_set_exponents, detail::code(term), alpha, beta);
    }
    Problem &geometry(double m) { return set(chebdeg_set_geometry, m); }
    Problem &breakpoints(const Vector &x) { return set(chebdeg_set_breakpoints, x.size(), x.data()); }
    Problem &resolution(double length) { return set(chebdeg_set_resolution, length); }
    Problem &tolerance(double relative, double absolute = 0) { return set(chebdeg_set_tolerance, relative, absolute); }
    Problem &galerkin(size_t degree, size_t points = 0) { return set(chebdeg_set_galerkin, degree, points); }

    Problem &dirichlet(End end, double value) { return set(chebdeg_set_dirichlet, detail::code(end), value); }
    Problem &neumann(End end, double value) { return set(chebdeg_set_neumann, detail::code(end), value); }
    Problem &flux(End end, double value) { return set(chebdeg_set_flux, detail::code(end), value); }
    Problem &robin(End end, double cu, double cflux, double value) {
        return set(chebdeg_set_robin, detail::code(end), cu, cflux, value);
    }
    Problem &bounded(End end) { return set(chebdeg_set_bounded, detail::code(end)); }
    Problem &periodic() { return set(chebdeg_set_periodic); }
    Problem &add_interface(double x, double ratio, double resistance = 0, double source = 0) {
        return set(chebdeg_add_interface, x, ratio, resistance, source);
    }
    Problem &range(double low, double high) { return set(chebdeg_set_range, low, high); }

    // For these three, an empty function removes the setting.
    Problem &reaction(StateFunction r) {
        auto kept = keep(std::move(r));
        return set(chebdeg_set_reaction, kept ? detail::call_state : nullptr, kept.get()).hold(reaction_slot, kept);
    }
    Problem &conductivity(StateFunction k) {
        auto kept = keep(std::move(k));
        return set(chebdeg_set_conductivity, kept ? detail::call_state : nullptr, kept.get()).hold(conductivity_slot, kept);
    }
    Problem &guess(Function u) {
        auto kept = keep(std::move(u));
        return set(chebdeg_set_guess, kept ? detail::call_one : nullptr, kept.get()).hold(guess_slot, kept);
    }
    // A template, so that guess(0) is a number and not an empty function.
    template <class Number, class = std::enable_if_t<std::is_arithmetic_v<Number>>> Problem &guess(Number value) {
        return guess([value](double) { return static_cast<double>(value); });
    }
    Problem &guess(const Solution &solution) { return set(chebdeg_set_guess_solution, solution.get()); }

    Solution solve(Accept accept = Accept::converged) const {
        chebdeg_solution *out = nullptr;
        const chebdeg_status status = chebdeg_solve(get(), &out);
        Solution solution(out);
        detail::check(status, accept);
        return solution;
    }
    Spectrum eigensolve(size_t first, size_t count, bool functions = false, Accept accept = Accept::converged) const {
        Spectrum found{Vector(count), Vector(count), {}};
        std::vector<chebdeg_solution *> out(functions ? count : 0);
        found.functions.reserve(out.size());
        const chebdeg_status status =
            chebdeg_eigensolve(get(), first, count, found.values.data(), found.errors.data(), functions ? out.data() : nullptr);
        for (chebdeg_solution *function : out) found.functions.emplace_back(function);
        detail::check(status, accept);
        return found;
    }
    size_t eigencount(double below) const {
        size_t count = 0;
        detail::check(chebdeg_eigencount(get(), below, &count));
        return count;
    }

private:
    friend class System;
    static constexpr size_t reaction_slot = CHEBDEG_OBSTACLE + 1, conductivity_slot = reaction_slot + 1,
                            guess_slot = conductivity_slot + 1;
    using Kept = std::array<std::shared_ptr<void>, guess_slot + 1>;

    Problem(chebdeg_problem *handle, const Kept &callbacks) : callbacks_(callbacks), handle_(handle) {}
    Problem(chebdeg_status (*make)(double, double, chebdeg_problem **), double a, double b) {
        chebdeg_problem *out = nullptr;
        detail::check(make(a, b, &out));
        handle_.reset(out);
    }
    template <class Setter, class... Arguments> Problem &set(Setter setter, Arguments... arguments) {
        detail::check(setter(get(), arguments...));
        return *this;
    }
    template <class Callable> static std::shared_ptr<Callable> keep(Callable callable) {
        return callable ? std::make_shared<Callable>(std::move(callable)) : nullptr;
    }
    Problem &hold(size_t slot, std::shared_ptr<void> callback) {
        callbacks_[slot] = std::move(callback);
        return *this;
    }

    Kept callbacks_;
    detail::Handle<chebdeg_problem, chebdeg_problem_free> handle_;
};

class Plan {
public:
    explicit Plan(const Problem &problem, size_t min_nodes = 0, Accept accept = Accept::converged) {
        chebdeg_plan *out = nullptr;
        const chebdeg_status status = chebdeg_plan_new(problem.get(), min_nodes, &out);
        handle_.reset(out);
        detail::check(status, accept);
        size_t n = 0;
        detail::check(chebdeg_plan_size(get(), &n));
        nodes_.resize(n);
        weights_.resize(n);
        detail::check(chebdeg_plan_nodes(get(), nodes_.data(), weights_.data()));
    }
    const chebdeg_plan *get() const noexcept { return handle_.get(); }
    const Vector &nodes() const noexcept { return nodes_; }
    const Vector &weights() const noexcept { return weights_; }

    // Replaces whole columns of right-hand sides by their solutions, and returns each column's estimate. Empty end
    // values are the problem's own.
    Vector solve(Vector &columns, const Vector &left = {}, const Vector &right = {}, Accept accept = Accept::converged) const {
        const size_t count = columns.size() / nodes_.size();
        detail::require(columns.size() == count * nodes_.size(), "columns must hold whole columns.");
        detail::require((left.empty() || left.size() == count) && (right.empty() || right.size() == count),
                        "left and right must be empty, or hold one value for each column.");
        Vector errors(count);
        detail::check(chebdeg_plan_solve(get(), count, columns.data(), left.empty() ? nullptr : left.data(),
                                         right.empty() ? nullptr : right.data(), columns.data(), errors.data()),
                      accept);
        return errors;
    }
    Solution solution(const Vector &f, std::optional<double> left = {}, std::optional<double> right = {},
                      Accept accept = Accept::converged) const {
        detail::require(f.size() == nodes_.size(), "f must hold one value for each node.");
        chebdeg_solution *out = nullptr;
        const chebdeg_status status = chebdeg_plan_solution(get(), f.data(), left ? &*left : nullptr, right ? &*right : nullptr, &out);
        Solution found(out);
        detail::check(status, accept);
        return found;
    }

private:
    detail::Handle<chebdeg_plan, chebdeg_plan_free> handle_;
    Vector nodes_, weights_;
};

} // namespace chebdeg

#endif
