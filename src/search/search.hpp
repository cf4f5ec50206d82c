#pragma once

#include "parallel/communicator.hpp"
#include "search/landscape.hpp"
#include "search/state.hpp"

namespace qhl {

/// Finds the peaks of a posterior, in generations. In each, every island climbs from fresh starts
/// and from starts bred from its best peaks, scans along lines through those, and climbs from the
/// crests. It ends when the islands have found the same peaks, or when its budget is spent.
class Search {
 public:
  struct Options {
    RandomKey key;
    double effort = 1;  ///< A multiple of the usual budget.
  };
  /// Goes on from `state`, where it keeps all that it needs. Both must outlive it.
  Search(Landscape& landscape, SearchState& state, Options options);

  /// Works for about `seconds`, or to the end of a phase. Collective.
  void advance(const Communicator& ranks, double seconds);

 private:
  [[nodiscard]] RandomKey key_for(std::size_t island) const {
    return options_.key.child(state_->phase).child(island);
  }
  /// How many hypotheses can be evaluated in so many operations.
  [[nodiscard]] double affordable(double operations) const;
  [[nodiscard]] bool only_confirms() const;
  void begin(std::vector<std::size_t> mirrors);
  void harvest();
  void plan();
  void plan_starts();
  bool plan_prospects(const std::vector<Survey>& surveys);
  bool plan_surveys();
  void plan_survey(std::size_t island, const Peak& peak, bool sharpens);
  bool plan_soundings();
  void judge();

  Landscape* landscape_;
  SearchState* state_;
  Options options_;
};

/// Whether the peaks fill so much of the prior that draws from it find them all.
[[nodiscard]] bool is_broad(const SearchState& state);

}  // namespace qhl
