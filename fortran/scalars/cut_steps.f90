!> A phase's step in the band, with the conductances of `cut_diffusion`. Arrays by row have a column for each scalar.
!>
!> Cells come from their `driving` values to the `solved` ones. A cell's `diagonal` is the content that it takes per
!> unit: its capacity, and the parts of its faces that are implicit in it. What a cell receives beyond that is its
!> remainder, which the scalar takes up last.
module cut_steps
  use band_rows, only: below, upper_faces
  use blocks, only: batch, chunk
  use caches, only: prefetch_cells, prefetch_rows
  use enthalpy_laws, only: reach_enthalpy
  use implicit_faces, only: implicit_part
  use kinds, only: least, wp
  use mixture, only: heat, phase, phase_of
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: start_cells, sum_changes, finish_cells, defer_enthalpy, settle_cells

contains

  !> What this rank's cells would come to without the interface, and if their neighbours kept their values.
  !> `after` are their values once the bulk's faces have had their step.
  subroutine start_cells(neighbours, conductances, mass, softness, specific, excess, before, driving, after, &
                         diagonal, solved)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: conductances(:, 0:, :), mass(0:), softness(0:), specific(0:, :), excess(0:, :)
    real(wp), contiguous, intent(in) :: before(0:, :), driving(0:, :), after(0:, :)
    real(wp), contiguous, intent(inout) :: diagonal(0:, :), solved(0:, :)
    integer :: first, last, scalar, species

    !$omp parallel do private(last)
    do first = 1, ubound(mass, 1), chunk
      last = min(first + chunk - 1, ubound(mass, 1))
      do scalar = 1, size(solved, 2)
        ! `solved` first holds the inflow.
        associate (held => mass(first:last), capacity => diagonal(first:last, scalar), &
                   inflow => solved(first:last, scalar), rise => after(first:last, scalar), &
                   start => driving(first:last, scalar))
          capacity = max(held, 0.0_wp)*specific(first:last, scalar)
          inflow = capacity*(rise - start)
          ! The heat of the species that the bulk has brought is counted from the cell's own temperature.
          do species = 2, merge(size(solved, 2), 0, scalar == heat)
            inflow = inflow + max(held, 0.0_wp)*(rise - start)*excess(first:last, species) &
                     *(after(first:last, species) - before(first:last, species))
          end do
          call add_faces(first, last, neighbours, conductances(:, :, scalar), driving(:, scalar), solved(:, scalar))
        end associate
      end do
      call add_implicit_faces(first, last, neighbours, conductances, mass, softness, diagonal)
      diagonal(first:last, :) = max(diagonal(first:last, :), least)
      solved(first:last, :) = driving(first:last, :) + solved(first:last, :)/diagonal(first:last, :)
    end do
  end subroutine start_cells

  pure subroutine add_faces(first, last, neighbours, conductances, values, inflows)
    integer, intent(in) :: first, last
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: conductances(:, 0:), values(0:)
    real(wp), contiguous, intent(inout) :: inflows(0:)
    real(wp) :: inflow
    integer :: row, face, upper, lower

    do row = first, last
      inflow = 0
      !GCC$ unroll 4
      do face = 1, upper_faces
        upper = neighbours(face, row)
        lower = neighbours(below + face, row)
        if (face == upper_faces .and. upper + lower == 0) exit
        inflow = inflow + (conductances(face, row)*(values(upper) - values(row)) &
                           + conductances(face, lower)*(values(lower) - values(row)))
      end do
      inflows(row) = inflows(row) + inflow
    end do
  end subroutine add_faces

  pure subroutine add_implicit_faces(first, last, neighbours, conductances, mass, softness, diagonal)
    integer, intent(in) :: first, last
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: conductances(:, 0:, :), mass(0:), softness(0:)
    real(wp), contiguous, intent(inout) :: diagonal(0:, :)
    real(wp) :: others(2*upper_faces), parts(2*upper_faces)
    integer :: rows(chunk), count, n, row, scalar

    count = 0
    do row = first, last
      rows(count + 1) = row
      count = count + merge(1, 0, softness(row) > 0)
    end do
    do n = 1, count
      row = rows(n)
      others = mass(neighbours(:2*upper_faces, row))
      parts = implicit_part(softness(row), mass(row), others)
      do scalar = 1, size(diagonal, 2)
        diagonal(row, scalar) = diagonal(row, scalar) &
                                + sum(parts*faces_of(row, neighbours, conductances(:, :, scalar)))
      end do
    end do
  end subroutine add_implicit_faces

  !> The conductances to a row's neighbours.
  pure function faces_of(row, neighbours, conductances) result(faces)
    integer, intent(in) :: row
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: conductances(:, 0:)
    real(wp) :: faces(2*upper_faces)
    integer :: face

    do face = 1, upper_faces
      faces(face) = conductances(face, row)
      faces(below + face) = conductances(face, neighbours(below + face, row))
    end do
  end function faces_of

  !> The content that each of the `rows` receives by the changes of its neighbours.
  subroutine sum_changes(rows, neighbours, conductances, mass, softness, driving, solved, received)
    integer, contiguous, intent(in) :: rows(:), neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: conductances(:, 0:, :), mass(0:), softness(0:), driving(0:, :), solved(0:, :)
    real(wp), contiguous, intent(out) :: received(:, :)
    integer :: above(chunk), first, count, n, scalar

    !$omp parallel do private(above, count)
    do first = 0, size(rows) - 1, chunk
      count = min(chunk, size(rows) - first)
      above(:count) = neighbours(3, rows(first + 1:first + count))
      do n = 1, count
        if (modulo(n, batch) == 1) call prefetch_cells(above(:count), n, 1, mass, softness)
        do scalar = 1, merge(size(solved, 2), 0, modulo(n, batch) == 1)
          call prefetch_rows(rows, first + n, conductances(:, :, scalar))
          call prefetch_cells(above(:count), n, 1, driving(:, scalar), solved(:, scalar))
        end do
        call by_changes(rows(first + n), neighbours, conductances, mass, softness, driving, solved, first + n, received)
      end do
    end do
  end subroutine sum_changes

  !> Once the cut cells are solved, the cells that are not `softness` take up their changes. The others start their
  !> `deferred` content with what they receive so.
  subroutine finish_cells(neighbours, conductances, mass, softness, driving, diagonal, solved, deferred)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: conductances(:, 0:, :), mass(0:), softness(0:), driving(0:, :), diagonal(0:, :)
    real(wp), contiguous, intent(inout) :: solved(0:, :), deferred(0:, :)
    integer :: rows(chunk), first, last, count, row, n, scalar

    !$omp parallel private(rows, last, count)
    !$omp do
    do first = 1, ubound(mass, 1), chunk
      last = min(first + chunk - 1, ubound(mass, 1))
      deferred(first:last, :) = 0
      count = 0
      do row = first, last
        rows(count + 1) = row
        count = count + merge(1, 0, sum(softness(neighbours(:2*upper_faces, row))) > 0)
      end do
      do n = 1, count
        call by_changes(rows(n), neighbours, conductances, mass, softness, driving, solved, rows(n) + 1, deferred)
      end do
    end do
    !$omp do
    do first = 1, ubound(mass, 1), chunk
      do scalar = 1, size(solved, 2)
        !GCC$ ivdep
        do row = first, min(first + chunk - 1, ubound(mass, 1))
          solved(row, scalar) = solved(row, scalar) &
                                + if_positive(softness(row), 0.0_wp, deferred(row, scalar)/diagonal(row, scalar))
          deferred(row, scalar) = if_positive(softness(row), deferred(row, scalar), 0.0_wp)
        end do
      end do
    end do
    !$omp end parallel
  end subroutine finish_cells

  !> What a row receives goes to this `place`.
  pure subroutine by_changes(row, neighbours, conductances, mass, softness, driving, solved, place, received)
    integer, intent(in) :: row, place
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: conductances(:, 0:, :), mass(0:), softness(0:), driving(0:, :), solved(0:, :)
    real(wp), contiguous, intent(inout) :: received(:, :)
    real(wp) :: parts(2*upper_faces), faces(2*upper_faces)
    integer :: near(2*upper_faces), scalar, face

    near = neighbours(:2*upper_faces, row)
    !GCC$ unroll 1
    do face = 1, 2*upper_faces
      parts(face) = implicit_part(softness(near(face)), mass(near(face)), mass(row))
    end do
    do scalar = 1, size(solved, 2)
      faces = parts*faces_of(row, neighbours, conductances(:, :, scalar))*(solved(near, scalar) - driving(near, scalar))
      received(place, scalar) = sum(faces(:upper_faces) + faces(below + 1:))
    end do
  end subroutine by_changes

  !> The cells are solved for at their first heat capacity, `specific`. This defers the enthalpy that they lack or have
  !> to spare for that. `first` and `last` are the `Laws.enthalpies` of the states `before` and `solved`, and `after` is
  !> what the bulk's faces have made of the first.
  subroutine defer_enthalpy(mass, specific, excess, before, after, driving, solved, first, last, deferred)
    real(wp), contiguous, intent(in) :: mass(0:), specific(0:, :), excess(0:, :), before(0:, :), after(0:, :)
    real(wp), contiguous, intent(in) :: driving(0:, :), solved(0:, :), first(0:, :), last(0:, :)
    real(wp), contiguous, intent(inout) :: deferred(0:, :)
    integer :: species, row

    !$omp parallel do schedule(static, chunk)
    do row = 1, ubound(mass, 1)
      deferred(row, heat) = deferred(row, heat) + max(mass(row), 0.0_wp) &
                            *(first(row, heat) - last(row, heat) &
                              + specific(row, heat)*(solved(row, heat) - before(row, heat)))
      do species = 2, size(solved, 2)
        deferred(row, heat) = deferred(row, heat) &
                              + max(mass(row), 0.0_wp)*(after(row, species) - before(row, species)) &
                              *(first(row, species) + excess(row, species)*(driving(row, heat) - before(row, heat)))
      end do
    end do
  end subroutine defer_enthalpy

  !> Writes the step into the phase's `fields`. `enthalpy` is that of the `solved` state, which returns the new one.
  !> `deferred` returns what the cells are too empty to hold.
  !>
  !> The first of the `faults` is the most of a component that is left so. The second is how far the fractions leave
  !> their bounds, of which a cell under the `faint` mass shows only a part.
  subroutine settle_cells(listed, laws, gained, diagonal, specific, enthalpy, faint, deferred, solved, fields, faults)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: laws(:), gained(0:), diagonal(0:, :), specific(0:, :), enthalpy(0:)
    real(wp), intent(in) :: faint
    real(wp), contiguous, intent(inout) :: deferred(0:, :), solved(0:, :), fields(:, :)
    real(wp), intent(out) :: faults(2)
    ! In an empty cell, round-off must not be divided by nothing.
    real(wp), parameter :: least_part = 1.0e-4_wp, least_mass = 1.0e-30_wp
    ! Nor may what is deferred change a cell's fractions by more than this, beyond which its laws would fail.
    real(wp), parameter :: most_change = 0.25_wp
    type(phase) :: matter
    real(wp), dimension(chunk) :: mass, per_held, wanted, rest
    real(wp) :: work(chunk, 3)
    integer :: first, last, n, scalar

    matter = phase_of(laws)
    faults = 0
    !$omp parallel do private(last, n, mass, per_held, wanted, rest, work) reduction(max: faults)
    do first = 1, size(listed), chunk
      last = min(first + chunk - 1, size(listed))
      n = last - first + 1
      mass(:n) = fields(listed(first:last), matter%mass)
      ! The deferred content shrinks with a cell's mass before the step, which may be all that it had.
      per_held(:n) = max(mass(:n) + gained(first:last), abs(mass(:n))/4, least_mass)
      do scalar = 1, matter%scalars
        per_held(:n) = max(per_held(:n), least_part*diagonal(first:last, scalar)/specific(first:last, scalar))
      end do
      rest(:n) = 0
      do scalar = 2, matter%components + 1
        rest(:n) = rest(:n) + abs(deferred(first:last, scalar))
      end do
      per_held(:n) = 1/max(per_held(:n), rest(:n)*(1/most_change))
      mass(:n) = mass(:n) + gained(first:last)
      fields(listed(first:last), matter%mass) = mass(:n)
      wanted(:n) = enthalpy(first:last) + deferred(first:last, heat)*per_held(:n)
      do scalar = 2, matter%scalars
        solved(first:last, scalar) = solved(first:last, scalar) + deferred(first:last, scalar)*per_held(:n)
        fields(listed(first:last), scalar) = solved(first:last, scalar)
      end do
      do scalar = 1, matter%scalars
        deferred(first:last, scalar) = deferred(first:last, scalar)*(1 - mass(:n)*per_held(:n))
      end do
      mass(:n) = min(max(mass(:n), 0.0_wp)*(1/faint), 1.0_wp)
      rest(:n) = 1
      do scalar = 2, matter%components + 1
        rest(:n) = rest(:n) - solved(first:last, scalar)
        faults = max(faults, [largest(abs(deferred(first:last, scalar))), &
                              largest(-mass(:n)*min(solved(first:last, scalar), rest(:n)))])
      end do
      if (.not. matter%heated) cycle
      call reach_enthalpy(matter, first, wanted(:n), .true., work, solved)
      fields(listed(first:last), heat) = solved(first:last, heat)
    end do
  end subroutine settle_cells

  !> Of the `values` and zero. Unlike `maxval`, it vectorises.
  pure real(wp) function largest(values)
    real(wp), contiguous, intent(in) :: values(:)
    integer :: i

    largest = 0
    !$omp simd reduction(max: largest)
    do i = 1, size(values)
      largest = max(largest, values(i))
    end do
  end function largest

end module cut_steps
