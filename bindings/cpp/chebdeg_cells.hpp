// Cells for C++17, in the manner of chebdeg.hpp. Every vector has an entry for each cell, and cells count from 0.
#ifndef CHEBDEG_CELLS_HPP
#define CHEBDEG_CELLS_HPP

#include <chebdeg_systems.hpp>

namespace chebdeg {

class Cells {
public:
    struct AtEnd {
        Vector u, flux;
    };
    // Each error is relative to that cell's largest |u| so far.
    struct Totals {
        Vector integral, error;
    };

    Cells(const Problem &problem, size_t count, double start = 0) : problem_(problem.clone()), count_(count) {
        chebdeg_cells *out = nullptr;
        const chebdeg_status status = chebdeg_cells_new(problem_.get(), count, start, &out);
        handle_.reset(out);
        detail::check(status);
    }
    Cells(Cells &&) = default;
    Cells &operator=(Cells &&) = default;
    chebdeg_cells *get() const noexcept { return handle_.get(); }
    size_t size() const noexcept { return count_; }

    // Gives a part as double(size_t cell, double x, double u). The loop over the points is compiled with it.
    template <class Law> Cells &part(Part part, Law law) {
        auto kept = std::make_shared<Law>(std::move(law));
        const auto entry = [](size_t n, const size_t *cell, const double *x, const double *u, double *out, void *user) {
            return detail::guarded([&] {
                for (size_t i = 0; i < n; i++) out[i] = (*static_cast<Law *>(user))(cell[i], x[i], u[i]);
            });
        };
        detail::check(chebdeg_cells_set_callback(get(), detail::code(part), entry, kept.get()));
        parts_.at(static_cast<size_t>(part)) = kept;
        return *this;
    }
    Cells &part(Part part, std::nullptr_t) {
        return checked(chebdeg_cells_set_callback(get(), detail::code(part), nullptr, nullptr));
    }
    Cells &initial(const Vector &u) { return checked(chebdeg_cells_set_initial(get(), each(u))); }
    Cells &end(End end, const Vector &value) {
        return checked(chebdeg_cells_set_end(get(), detail::code(end), each(value), nullptr));
    }
    Cells &end(End end, const Vector &value, const Vector &cu) {
        return checked(chebdeg_cells_set_end(get(), detail::code(end), each(value), each(cu)));
    }

    Cells &try_step(double target, Accept accept = Accept::converged) {
        return checked(chebdeg_cells_try(get(), target), accept);
    }
    Cells &try_steady(Accept accept = Accept::converged) { return checked(chebdeg_cells_try_steady(get()), accept); }
    Cells &accept() { return checked(chebdeg_cells_accept(get())); }

    AtEnd read(End end) {
        AtEnd out{Vector(count_), Vector(count_)};
        detail::check(chebdeg_cells_read(get(), detail::code(end), out.u.data(), out.flux.data(), nullptr, nullptr));
        return out;
    }
    // The slopes of those by that end's value. They cost about another try.
    AtEnd slopes(End end) {
        AtEnd out{Vector(count_), Vector(count_)};
        detail::check(chebdeg_cells_read(get(), detail::code(end), nullptr, nullptr, out.u.data(), out.flux.data()));
        return out;
    }
    Totals totals() const {
        Totals out{Vector(count_), Vector(count_)};
        detail::check(chebdeg_cells_totals(get(), out.integral.data(), out.error.data()));
        return out;
    }
    Solution solution(size_t cell) const {
        chebdeg_solution *out = nullptr;
        const chebdeg_status status = chebdeg_cells_solution(get(), cell, &out);
        Solution made(out);
        detail::check(status);
        return made;
    }

    Bytes save() const {
        size_t size = 0;
        detail::check(chebdeg_cells_save(get(), 0, nullptr, &size));
        Bytes bytes(size);
        detail::check(chebdeg_cells_save(get(), size, bytes.data(), &size));
        return bytes;
    }
    Cells &load(const Bytes &bytes) { return checked(chebdeg_cells_load(get(), bytes.size(), bytes.data())); }

private:
    Cells &checked(chebdeg_status status, Accept accept = Accept::converged) {
        detail::check(status, accept);
        return *this;
    }
    const double *each(const Vector &values) const {
        detail::require(values.size() == count_, "A vector must have an entry for each cell.");
        return values.data();
    }

    // Its callbacks must live as long as the cells.
    Problem problem_;
    size_t count_;
    std::array<std::shared_ptr<void>, 5> parts_;
    detail::Handle<chebdeg_cells, chebdeg_cells_free> handle_;
};

} // namespace chebdeg

#endif
