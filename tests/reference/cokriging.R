# Writes cokriging_data.csv and cokriging.csv. Run it in this folder: Rscript cokriging.R
suppressMessages(library(gstat))
set.seed(17)
speed <- 15000
places <- data.frame(x = round(runif(14, 4e5, 5e5)), y = round(runif(14, 55e5, 56e5)), place = 1:14)
rows <- merge(places, data.frame(day = 0:5))
wave <- sin(rows$x / 3e4 + rows$day / 2)
some <- function(values, kept) ifelse(kept & runif(nrow(rows)) > 0.15, round(values, 2), NA)
rows$a <- some(20 + 3 * wave + rnorm(nrow(rows)), rows$place <= 6)
rows$b <- some(50 + 4 * wave + rnorm(nrow(rows)), rows$place >= 4)
rows$c <- some(-5 - 2 * wave + rnorm(nrow(rows)), rows$place %% 2 == 0)
write.csv(rows[c("x", "y", "day", "a", "b", "c")], "cokriging_data.csv", row.names = FALSE, na = "")

targets <- data.frame(x = round(runif(20, 4e5, 5e5)), y = round(runif(20, 55e5, 56e5)))
targets$day <- round(runif(20, -1, 7), 2)
targets[1:3, ] <- data.frame(x = places$x[c(1, 5, 9)], y = places$y[c(1, 5, 9)], day = c(2.3, 3.1, 4.2))
on_rows <- rows[rows$day == 2 & rows$place %in% c(2, 8, 10), c("x", "y", "day")]
rows$t <- speed * rows$day

nugget <- matrix(c(0.8, 0.3, -0.1, 0.3, 1.2, 0.2, -0.1, 0.2, 0.5), 3)
near <- matrix(c(4, 3, -2, 3, 6, -1, -2, -1, 3), 3)
far <- matrix(c(5, 5.5, -1, 5.5, 9, -2, -1, -2, 2), 3)
names <- c("a", "b", "c")

cokrige <- function(case, count, targets, nmax = Inf) {
  g <- NULL
  for (i in 1:count) {
    own <- rows[!is.na(rows[[names[i]]]), ]
    g <- gstat(g, names[i], reformulate("1", names[i]), ~ x + y + t, own, nmax = nmax)
  }
  for (i in 1:count) for (j in i:count) {
    model <- vgm(near[i, j], "Exp", 20000, nugget[i, j])
    if (is.infinite(nmax)) model <- vgm(far[i, j], "Sph", 120000, add.to = model)
    g <- gstat(g, unique(names[c(i, j)]), model = model)
  }
  found <- predict(g, transform(targets, t = speed * day), debug.level = 0)
  data.frame(case, targets, prediction = found$a.pred, variance = found$a.var)
}
answers <- rbind(
  cokrige("two", 2, rbind(targets, on_rows)),
  cokrige("three", 3, rbind(targets, on_rows)),
  cokrige("three_nearest_12", 3, targets, 12)
)
write.csv(format(answers, digits = 15, trim = TRUE), "cokriging.csv", row.names = FALSE, quote = FALSE)
