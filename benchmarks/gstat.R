# One workload in gstat: Rscript gstat.R WORKLOAD DATA.csv TARGETS.csv RESULT.csv
# Prints the seconds that gstat's own call took. Reading and writing are not timed.
suppressMessages({library(sp); library(spacetime); library(gstat)})
arguments <- commandArgs(trailingOnly = TRUE)
workload <- arguments[1]
data <- read.csv(arguments[2])
targets <- read.csv(arguments[3])

as_time <- function(day) as.POSIXct(day * 86400, origin = "1970-01-01", tz = "UTC")
in_days <- function(model) structure(model, "temporal unit" = "days")

# Stations by days, the layout in which gstat is fastest.
lattice <- function(rows) {
    place <- paste(rows$x, rows$y)
    first <- !duplicated(place)
    days <- sort(unique(rows$day))
    index <- cbind(match(place, place[first]), match(rows$day, days))
    ordered <- order(index[, 2], index[, 1])
    STSDF(SpatialPoints(rows[first, c("x", "y")]), as_time(days),
          data.frame(value = rows$value[ordered]), index[ordered, ])
}

one_day <- function(rows) {
    STF(SpatialPoints(rows[, c("x", "y")]), as_time(rows$day[1]), as_time(rows$day[1] + 1))
}

sum_metric <- in_days(vgmST("sumMetric", space = vgm(16.4, "Sph", 67000), time = vgm(9.3, "Exp", 0.9),
                            joint = vgm(91.5, "Sph", 999000, 7.3), stAni = 185000))
product_sum <- in_days(vgmST("productSum", space = vgm(6.8, "Exp", 542000, 1.2),
                             time = vgm(8.7, "Sph", 5.5), k = 112.056 / (8 * 8.7)))

space_time <- function(model) {
    known <- lattice(data)
    wanted <- one_day(targets)
    function() krigeST(value ~ 1, known, wanted, model, computeVar = TRUE)@data
}

in_three_dimensions <- function(count) {
    data$z <- (data$day - min(data$day)) * 189000
    targets$z <- (targets$day - min(data$day)) * 189000
    coordinates(data) <- ~ x + y + z
    coordinates(targets) <- ~ x + y + z
    model <- vgm(123.4, "Exp", 453000, 17.4)
    function() krige(value ~ 1, data, targets, model, nmax = count, debug.level = 0)@data
}

variogram_of_year <- function() {
    known <- as(lattice(data), "STFDF")
    function() {
        found <- variogramST(value ~ 1, known, tlags = 0:6, width = 20000, cutoff = 300000,
                             progress = FALSE)
        data.frame(found$np, found$gamma)[found$np > 0, ]
    }
}

# The targets are one station's observations, and the data are all the others'.
station_left_out <- function() {
    known <- lattice(data)
    wanted <- STF(SpatialPoints(targets[1, c("x", "y")]), as_time(targets$day))
    function() krigeST(value ~ 1, known, wanted, sum_metric, nmax = 50, stAni = 185000 / 86400,
                       computeVar = TRUE, progress = FALSE)@data
}

work <- switch(workload,
               sum_metric = space_time(sum_metric),
               product_sum = space_time(product_sum),
               nearest = in_three_dimensions(50),
               scattered = in_three_dimensions(30),
               variogram = variogram_of_year(),
               left_out = station_left_out())
seconds <- system.time(result <- suppressWarnings(work()))[["elapsed"]]
write.csv(result[, 1:2], arguments[4], row.names = FALSE)
cat(seconds, "\n")
