# What a snapshot takes from packages. It holds a reference, an active binding that evaluates
# `package::name`, so that a saved game uses the package that is installed when it is opened.

core_packages <- c("base", "stats", "utils", "methods", "graphics", "grDevices", "Matrix", "GNE")

is_loaded_namespace <- function(env) {
  isNamespace(env) && identical(env, .getNamespace(environmentName(env)))
}

is_from_other_package <- function(env) {
  top <- topenv(env)
  is_loaded_namespace(top) && !environmentName(top) %in% core_packages
}

# Functions of other packages are traced through, within reason; R's own are left alone.
is_traced_through <- function(namespace, state) {
  if (!state$is_tracing || environmentName(namespace) %in% core_packages) {
    return(FALSE)
  }
  state$package_functions <- state$package_functions + 1
  state$package_functions <= 100
}

new_reference <- function(package, name, operator = "::") {
  as.function(list(call(operator, as.name(package), as.name(name))), baseenv())
}

is_reference <- function(f) {
  code <- body(f)
  identical(environment(f), baseenv()) && is.call(code) && deparse(code[[1]]) %in% c("::", ":::")
}

referred_value <- function(reference) tryCatch(list(reference()), error = function(e) NULL)

# The reference for a variable of `env`, or NULL if no package holds its value. An exported name
# comes first, since the others change from version to version.
reference_to <- function(name, value, env) {
  homes <- if (is.function(value) || is_loaded_namespace(env)) possible_homes(value, env)
  if (length(homes) == 0) {
    return(NULL)
  }
  for (operator in c("::", ":::")) {
    for (package in homes) {
      reference <- new_reference(package, name, operator)
      if (identical(referred_value(reference), list(value))) {
        return(reference)
      }
    }
  }
  reference_to_alias(value, homes[1])
}

# The loaded packages that might hold the value.
possible_homes <- function(value, env) {
  name <- environmentName(env)
  homes <- c(
    if (nzchar(name) && name != "R_GlobalEnv") sub("^package:", "", name),
    if (typeof(value) == "closure" && isNamespace(environment(value))) {
      environmentName(environment(value))
    },
    # An S4 generic that masks one of R's functions has an environment of its own.
    if (isS4(value)) c(attr(value, "package"), "methods", "Matrix")
  )
  if (length(homes) > 0) intersect(homes, loadedNamespaces())
}

# As for expit <- plogis.
reference_to_alias <- function(value, package) {
  home <- .getNamespace(package)
  holds_value <- function(name) identical(home[[name]], value)
  name <- Find(holds_value, sort(getNamespaceExports(package), method = "radix"))
  if (!is.null(name)) new_reference(package, name)
}

# Mends, in place, a reference that no longer leads anywhere. Matrix had its own crossprod() until
# R 4.4 made that of base generic.
renewed_reference <- function(name, env) {
  reference <- activeBindingFunction(name, env)
  target <- as.character(body(reference)[-1])
  if (is.null(referred_value(reference)) && isNamespaceLoaded(target[1])) {
    others <- list(new_reference(target[1], target[2]), new_reference("base", target[2]))
    reference <- c(Filter(function(other) !is.null(referred_value(other)), others), reference)[[1]]
    makeActiveBinding(name, reference, env)
  }
  reference
}

# What a mirror holds for a package's value: the `reference`, or with an overlay a `stand_in` from
# that or else the `value` itself.
from_package <- function(reference, state) {
  target <- as.character(body(reference)[-1])
  value <- if (!is.null(state$overlay)) referred_value(reference)[[1]]
  note(state, "packages", target[1])
  if (is.null(value)) {
    note(state, "references", paste0(target[1], "::", target[2]))
    list(reference = reference)
  } else if (is_overlaid(target[1], target[2], state$overlay)) {
    list(stand_in = state$overlay[[target[2]]])
  } else {
    list(value = value)
  }
}

# The S3 methods that R may dispatch to from inside a package, where the copy is out of sight:
# `packages` that register some for the data's classes, and the user's own `methods`.
methods_needed <- function(state) {
  # A class may also be named in the code, as in structure(x, class = "price").
  is_class <- function(word) length(matching_names(globalenv(), paste0(".", word))) > 0
  classes <- union(state$classes, Filter(is_class, state$written))
  if (length(classes) == 0) {
    return(list())
  }
  suffixes <- paste0(".", classes)
  # Many packages add methods for R's own classes, and few games call those.
  registered_by <- function(package) getNamespaceInfo(package, "S3methods")[, 2]
  common <- c(registered_by("stats"), registered_by("utils"), "function")
  packages <- character()
  global <- mget(matching_names(globalenv(), suffixes), globalenv())
  registered <- list()
  for (package in loadedNamespaces()) {
    if (package != "base" && any(registered_by(package) %in% setdiff(classes, common))) {
      packages <- c(packages, package)
    }
    table <- .getNamespace(package)$.__S3MethodsTable__.
    registered <- c(registered, if (!is.null(table)) mget(matching_names(table, suffixes), table))
  }
  methods <- Filter(is_users_function, c(global, registered))
  list(packages = packages, methods = methods, classes = classes)
}

matching_names <- function(env, suffixes) {
  known <- names(env)
  known[Reduce(`|`, lapply(suffixes, endsWith, x = known))]
}

# The user's own S4 classes and tables of methods, if the data has such a class. They live in the
# global environment under hidden names.
s4_definitions <- function(classes) {
  known <- if (length(classes) > 0) names(globalenv())
  if (any(paste0(".__C__", classes) %in% known)) {
    mget(known[grepl("^[.]__[CT]__", known)], globalenv())
  }
}

# Nothing is done in a process that has one of these classes already.
register_s4 <- function(definitions) {
  is_known <- function(entry) {
    inherits(entry, "classRepresentation") && methods::isClass(entry@className, where = globalenv())
  }
  if (length(definitions) > 0 && !any(vapply(definitions, is_known, NA))) {
    methods::cacheMetaData(list2env(definitions, parent = globalenv()))
  }
}

register_methods <- function(methods, classes) {
  for (name in names(methods)) {
    for (class in classes[endsWith(name, paste0(".", classes))]) {
      generic <- substr(name, 1, nchar(name) - nchar(class) - 1)
      register_method(generic, class, methods[[name]])
    }
  }
}

# A method that this process already has is left in place.
register_method <- function(generic, class, method) {
  name <- paste0(generic, ".", class)
  for (home in generic_homes(generic)) {
    if (is.null(get0(name, globalenv())) && is.null(home$.__S3MethodsTable__.[[name]])) {
      registerS3method(generic, class, method, home)
    }
  }
}

generic_homes <- function(generic) {
  if (generic %in% c("Ops", "Math", "Summary", names(baseenv()))) {
    return(list(.BaseNamespaceEnv))
  }
  defines_it <- function(home) is.function(home[[generic]]) && !isS4(home[[generic]])
  Filter(defines_it, lapply(loadedNamespaces(), .getNamespace))
}
