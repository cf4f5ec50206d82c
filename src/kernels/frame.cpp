#include "kernels/frame.hpp"

#include <algorithm>

namespace qhl {

void Frame::fill() {
  const Tape& tape = system_->tape;
  const std::size_t lanes = padded_lanes(batch_.count);
  thread_local Rows scratch;
  rows_ = reserve(scratch, (tape.rows() + 1) * kBlock);
  undefined_ = rows_ + tape.rows() * kBlock;
  std::fill_n(undefined_, lanes, 0.0);
  for (const std::size_t p : tape.parameters_used())
    std::copy_n(batch_.rows + p * kBlock, lanes, rows_ + p * kBlock);
  batch_.rows = rows_;
  run(Tape::Stage::hypothesis, {latents_}, 0, lanes);
  if (system_->keeps_spectra()) return;
  thread_local Spectra passing;
  passing.sectors.clear();
  batch_.spectra = &passing;
}

void Frame::rebind(const std::vector<double>& controls, double duration) {
  const SettingUse& drive = system_->drive;
  const auto changed = [&](std::size_t c) { return (*controls_)[c] != controls[c]; };
  if (controls_ != nullptr &&
      ((drive.duration && duration != duration_) || std::ranges::any_of(drive.controls, changed))) {
    batch_.spectra->forget();
  }
  controls_ = &controls;
  duration_ = duration;
  run(Tape::Stage::setting, {latents_, controls.data(), duration}, 0, padded_lanes(batch_.count));
}

void Frame::erase_undefined(Output out, const RowRanges& ranges) const {
  for (std::size_t i = 0; i < batch_.count; ++i) {
    if (undefined_[i] != 0) for_each_row(ranges, [&](std::size_t k) { out.row(k)[i] = 0; });
  }
}

}  // namespace qhl
