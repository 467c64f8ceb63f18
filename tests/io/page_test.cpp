#include <modcomb/io/page.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

TEST_CASE("users' text stays text on a page") {
  const std::string words = "<b>'&";
  Page page(words);
  page.heading(words);
  page.table({{words}, {words}});
  page.figure(Chart{words, words, words, {{words, column({1}), column({1})}}});
  page.figure(HeatMap{words, MatrixXd::Ones(1, 1)});
  CHECK(mentions(page.html(), {"<td>&#60;b&#62;&#39;&#38;</td>"}));
  CHECK_FALSE(mentions(page.html(), {"<b>"}));
}

TEST_CASE("a chart places its points, and leaves gaps for what it cannot show") {
  const MatrixXd y = column({1, 10, 0, std::nan(""), 100});
  const std::string svg = to_svg(Chart{.series = {{"", grid(5, 0, 4), y}}, .log_y = true});
  CHECK(mentions(svg, {"M70 300h0L186.5 168M536 36h0", ">100<"}));
  CHECK_FALSE(mentions(svg + to_svg(Chart{}), {"nan"}));
  check_refused([&] { to_svg(Chart{.series = {{"a", column({1}), y}}}); }, {"1 x, 5 y"});
}

TEST_CASE("a chart makes room for a band, up to its limit") {
  Chart chart{.series = {{"", column({0, 1}), column({0, 1}), column({60, 59})}}};
  CHECK(mentions(to_svg(chart), {">-60<", ">60<"}));
  chart.y_limit = 10;
  CHECK_FALSE(mentions(to_svg(chart), {">60<"}));
}

TEST_CASE("a heat map colours by value, and leaves out what is not finite") {
  const std::string svg = to_svg(HeatMap{"", MatrixXd{{-2, std::nan("")}, {5, 5}}});
  CHECK(mentions(
      svg, {"rgb(68,1,84)' d='M0 0h1v1h-1z'", "d='M1 0h1v1h-1zM1 1h1v1h-1z'", ">-2<", ">5<"}));
}

}  // namespace
TEST_CASE("a bar chart has a bar for each finite value, and its labels stay text") {
  const std::string svg = to_svg(BarChart{"t", "y", {"<g>"}, {"a", "b"}, column({2, NAN})});
  CHECK(mentions(svg, {"&#60;g&#62;", " 300V36'"}));
  CHECK(!mentions(svg, {"nan"}));
  check_refused([] { to_svg(BarChart{"t", "y", {"g"}, {"a"}, column({1, 2})}); }, {"2 x 1"});
}

}  // namespace modcomb::testing
