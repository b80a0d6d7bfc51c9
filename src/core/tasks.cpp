#include "core/tasks.h"

#include <atomic>
#include <chrono>
#include <future>
#include <system_error>
#include <vector>

namespace gne {

namespace {

constexpr std::chrono::milliseconds kWaitBetweenPolls{20};

struct Unwanted : std::exception {};

class TaskQueue {
 public:
  TaskQueue(Index count, const Task& task) : end_(count), task_(task) {}

  Index end() const { return end_; }
  void end_at(Index end) {
    for (Index now = end_; end < now && !end_.compare_exchange_weak(now, end);) continue;
  }

  // `poll` may be empty. An error ends the tasks of all threads.
  void work(const Poll& poll) {
    Index index = 0;
    const Poll own_poll = [&] {
      if (poll) poll();
      if (index >= end_) throw Unwanted();
    };
    try {
      while ((index = next_++) < end_) {
        if (!task_(index, own_poll)) end_at(index + 1);
      }
    } catch (const Unwanted&) {
      return;
    } catch (...) {
      end_at(0);
      throw;
    }
  }

 private:
  std::atomic<Index> next_{0};
  std::atomic<Index> end_;
  const Task& task_;
};

}  // namespace

Index run_tasks(Index count, int threads, const Poll& poll, const Task& task) {
  TaskQueue queue(count, task);
  std::vector<std::future<void>> helpers;  // each waits for its thread when it is destroyed
  try {
    for (Index started = 1; started < std::min<Index>(threads, count); ++started) {
      try {
        helpers.push_back(std::async(std::launch::async, [&queue] { queue.work({}); }));
      } catch (const std::system_error&) {
        break;
      }
    }
    queue.work(poll);
    for (std::future<void>& helper : helpers) {
      while (helper.wait_for(kWaitBetweenPolls) != std::future_status::ready) poll();
      helper.get();
    }
  } catch (...) {
    queue.end_at(0);
    throw;
  }
  return queue.end();
}

}  // namespace gne
