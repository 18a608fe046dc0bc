!> Diffusion within a phase, through every face that does not join two cells of the band.
module diffusion
  use blocks, only: joint_span, next_axis, phase_span, row_start, strides
  use bulk_faces, only: evaluate_laws, on_face
  use caches, only: prefetch
  use kinds, only: least, wp
  use mixture, only: excess_law, heat, heat_capacity_law, heat_capacity_slope_law, phase, phase_of, phase_share, &
                     property_row, warming
  use tiles, only: count_tiles, delayed_rows, hold_rows, tile, tile_of
  implicit none (type, external)
  private
  public :: diffuse

  !> A row (j, k) of the block, and its faces.
  type :: stencil
    !> The element before its first cell, the cells of the phase, and those that need the marks of the laws.
    integer :: start, span(2), wet(2)
    !> The steps along y and z, the row's place in its tile, and the turns in which the planes below, at and above it
    !> keep their laws.
    integer :: y, z, j, turns(-1:1)
    !> Of its lower and upper faces, the parts that meet the next cell along x.
    real(wp) :: parts(2)
  end type stencil

contains

  !>   m dY/dt = div(rho D grad(Y))        for each species
  !>   m c_p dT/dt = div(k grad(T)) + sum(rho D dc_p/dY grad(Y)).grad(T) + (m/rho) dp_th/dt
  !>
  !> with `factor` = dt/spacing^2 and `compression` the change of p_th. On the shear-periodic boundary the ghost cells
  !> are shifted by whole cells, and the `parts` of the lowest and highest faces meet the next one. That interpolation
  !> diffuses along x, which the faces along x make up for. The gradients are those of the `predicted` scalars, or the
  !> present ones if those have one row. Beyond the liquid's spans, which are `wet`, all is gas.
  subroutine diffuse(cells, wet, slots, fraction, laws, factor, compression, parts, predicted, fields, largest)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: wet(:, :, :), slots(:)
    real(wp), contiguous, intent(in) :: fraction(:), laws(:), predicted(:, :)
    real(wp), intent(in) :: factor, compression, parts(2)
    real(wp), contiguous, intent(inout) :: fields(:, :)
    real(wp), intent(out) :: largest
    type(phase) :: matter
    type(delayed_rows), allocatable :: held(:, :)
    real(wp) :: in_part
    integer :: part, scalar

    matter = phase_of(laws)
    allocate (held(matter%scalars, count_tiles(cells)))
    largest = 0
    !$omp parallel
    !$omp do private(in_part) reduction(max: largest) schedule(dynamic)
    do part = 1, size(held, 2)
      call diffuse_tile(tile_of(cells, part, size(held, 2)), held(:, part), fields, in_part)
      largest = max(largest, in_part)
    end do
    !$omp do
    do part = 1, size(held, 2)
      do scalar = 1, matter%scalars
        call held(scalar, part)%finish(fields(:, scalar))
      end do
    end do
    !$omp end parallel

  contains

    pure subroutine diffuse_tile(own, held, fields, largest)
      type(tile), intent(in) :: own
      type(delayed_rows), intent(inout) :: held(:)
      real(wp), contiguous, intent(inout) :: fields(:, :)
      real(wp), intent(out) :: largest
      ! On three planes in turn.
      real(wp), allocatable :: marked(:, :, :, :), gains(:, :), work(:, :), diffusivities(:)
      type(stencil) :: row
      integer :: stride(3), j, k, scalar, place, before, next

      stride = strides(cells)
      before = own%rows(1) - 1
      allocate (marked(0:cells(1) + 1, matter%mass, 0:own%rows(2) + 1 - before, 0:2))
      allocate (gains(cells(1), matter%scalars), work(cells(1), 4), diffusivities(cells(1)), source=0.0_wp)
      do scalar = 1, matter%scalars
        call hold_rows(held(scalar), cells, 1, own)
      end do
      do k = own%planes(1) - 2, own%planes(2)
        do j = before, own%rows(2) + 1
          call find_laws(j, k + 1, fields, marked(:, :, j - before, modulo(k + 1, 3)))
          if (k < own%planes(1) .or. j == before .or. j > own%rows(2)) cycle
          row = stencil(row_start(cells, j, k), phase_span(cells, matter%sense, wet(:, j, k)), wet(:, j, k), &
                        stride(2)*(2 - next_axis(cells)), stride(3), j - before, modulo(k + [-1, 0, 1], 3), &
                        merge(parts, 0.0_wp, [k == 1, k == cells(3)]))
          if (row%span(2) > 0) then
            next = row%start + row%y + row%span(1) - 1
            do scalar = 1, matter%scalars
              call prefetch(fields(:, scalar), next + row%z, row%span(2) - row%span(1))
            end do
            if (size(predicted, 1) > 1) call sum_gains(matter, row, predicted, fields, marked, gains, work)
            if (size(predicted, 1) == 1) call sum_gains(matter, row, fields, fields, marked, gains, work)
            call prefetch(fields(:, matter%mass), next, row%span(2) - row%span(1))
            call prefetch(fraction, next, row%span(2) - row%span(1))
            call find_changes(matter, row, factor, compression, fraction, fields, &
                              marked(:, :, row%j, row%turns(0)), work, gains, diffusivities)
          end if
          do scalar = 1, matter%scalars
            call held(scalar)%make_room(cells, fields(:, scalar), j, k, row%span, place)
            call add_changes(row, fields(:, scalar), gains(:, scalar), held(scalar)%rows(:, place))
          end do
        end do
      end do
      largest = maxval(diffusivities)
    end subroutine diffuse_tile

    pure subroutine find_laws(j, k, fields, marked)
      integer, intent(in) :: j, k
      real(wp), contiguous, intent(in) :: fields(:, :)
      real(wp), contiguous, intent(inout) :: marked(0:, :)
      integer :: span(2), near(2)

      near = joint_span(wet, [j, k] - 1, [j, k] + 1)
      span = phase_span(cells, matter%sense, near)
      if (span(2) == 0 .or. (cells(2) == 1 .and. j /= 1)) return
      call evaluate_laws(matter, row_start(cells, j, k), span + [-1, 1], near + [-1, 1], slots, fraction, fields, &
                         marked)
    end subroutine find_laws

  end subroutine diffuse

  pure subroutine add_changes(row, field, changes, new)
    type(stencil), intent(in) :: row
    real(wp), contiguous, intent(in) :: field(:), changes(:)
    real(wp), contiguous, intent(inout) :: new(:)
    integer :: i

    do i = row%span(1), row%span(2)
      new(i) = field(row%start + i) + changes(i)
    end do
  end subroutine add_changes

  !> The content of each scalar that a row gains by the differences of `driving`. `work(:, 1)` returns the heat
  !> capacity that the species bring.
  pure subroutine sum_gains(matter, row, driving, fields, marked, gains, work)
    type(phase), intent(in) :: matter
    type(stencil), intent(in) :: row
    real(wp), contiguous, intent(in) :: driving(:, :), fields(:, :), marked(0:, :, 0:, 0:)
    real(wp), contiguous, intent(inout) :: gains(:, :), work(:, :)
    integer :: scalar, i
    logical :: carries

    if (any(abs(matter%extra_heat_capacity) > 0)) work(row%span(1):row%span(2), 1) = 0
    do scalar = 1, matter%scalars
      carries = abs(matter%extra_heat_capacity(scalar)) > 0
      call sum_faces(row, scalar, carries, driving(:, scalar), driving(:, heat), marked, gains(:, scalar), work(:, 2))
      if (.not. carries) cycle
      ! At the driving state, two cells agree on the enthalpy at their face.
      call property_row(matter, excess_law(scalar), driving, row%start + row%span(1) - 1, &
                        work(row%span(1):row%span(2), 3))
      !GCC$ ivdep
      do i = row%span(1), row%span(2)
        work(i, 1) = work(i, 1) + work(i, 3)*gains(i, scalar)
        gains(i, heat) = gains(i, heat) + work(i, 3)*(work(i, 2) + gains(i, scalar) &
                                                      *(driving(row%start + i, heat) - fields(row%start + i, heat)))
      end do
    end do
  end subroutine sum_gains

  !> Turns the `gains` into changes of the scalars, and keeps the `largest` diffusivities. In the band the change of T
  !> is linear in the heat, as `cut_steps` goes on from it.
  pure subroutine find_changes(matter, row, factor, compression, fraction, fields, laws, work, gains, largest)
    type(phase), intent(in) :: matter
    type(stencil), intent(in) :: row
    real(wp), intent(in) :: factor, compression
    real(wp), contiguous, intent(in) :: fraction(:), fields(:, :), laws(0:, :)
    real(wp), contiguous, intent(inout) :: work(:, :), gains(:, :), largest(:)
    real(wp) :: heated, held, per_heat, owned
    integer :: i, m, species

    heated = merge(1, 0, matter%heated)
    call property_row(matter, heat_capacity_law, fields, row%start + row%span(1) - 1, work(row%span(1):row%span(2), 2))
    if (matter%heat_capacity_growth > 0) then
      call property_row(matter, heat_capacity_slope_law, fields, row%start + row%span(1) - 1, &
                        work(row%span(1):row%span(2), 3))
    else
      work(row%span(1):row%span(2), 3) = 0
    end if
    !GCC$ ivdep
    do i = row%span(1), row%span(2)
      m = row%start + i
      held = max(fields(m, matter%mass), least)
      per_heat = 1/(laws(i, matter%mass)*work(i, 2))
      gains(i, heat) = heated*(factor*gains(i, heat) &
                               + compression*max(fields(m, matter%mass), 0.0_wp)*work(i, 2)*per_heat) &
                       /(held*work(i, 2) + factor*work(i, 1))
      gains(i, heat) = warming(gains(i, heat), &
                               merge(work(i, 3)*laws(i, matter%mass)*per_heat, 0.0_wp, laws(i, heat) > 0))
      owned = merge(per_heat, 0.0_wp, phase_share(matter%sense, fraction(m)) >= 0.5_wp)
      largest(i) = max(largest(i), heated*abs(laws(i, heat))*owned)
      work(i, 3) = held
      work(i, 4) = owned*work(i, 2)
    end do
    do species = 2, matter%scalars
      !GCC$ ivdep
      do i = row%span(1), row%span(2)
        gains(i, species) = factor*gains(i, species)/work(i, 3)
        largest(i) = max(largest(i), abs(laws(i, species))*work(i, 4))
      end do
    end do
  end subroutine find_changes

  !> What a row gains of one scalar. If that `carries` heat, also the gains times their temperature above the cell's.
  pure subroutine sum_faces(row, scalar, carries, field, temperature, marked, gains, carried)
    type(stencil), intent(in) :: row
    integer, intent(in) :: scalar
    logical, intent(in) :: carries
    real(wp), contiguous, intent(in) :: field(:), temperature(:), marked(0:, :, 0:, 0:)
    real(wp), contiguous, intent(inout) :: gains(:), carried(:)
    real(wp) :: along_x, along_y, inflow, warmth
    integer :: i, y

    y = min(row%y, 1)
    along_x = 1 - sum(row%parts*(1 - row%parts))/2
    along_y = y
    if (any(row%parts > 0) .or. all(row%wet == row%span)) then
      call sum_span(row%span, .true., gains, carried)
    else
      ! Beyond the liquid's span every face conducts and is whole, which spares a test and a factor for each.
      call sum_span(row%span, .false., gains, carried)
      call sum_span(row%wet, .true., gains, carried)
    end if
    do i = row%span(1), merge(row%span(2), 0, any(row%parts > 0))
      inflow = gains(i)
      warmth = 0
      call add_face(i, 1, row%j, -1, 1 - row%z, row%parts(1), .true., inflow, warmth)
      call add_face(i, -1, row%j, 1, row%z - 1, row%parts(2), .true., inflow, warmth)
      gains(i) = inflow
      if (carries) carried(i) = carried(i) + warmth/2
    end do

  contains

    pure subroutine sum_span(span, tested, gains, carried)
      integer, intent(in) :: span(2)
      logical, value, intent(in) :: tested
      real(wp), contiguous, intent(inout) :: gains(:), carried(:)
      real(wp) :: inflow, warmth
      integer :: i

      !GCC$ ivdep
      do i = span(1), span(2)
        inflow = 0
        warmth = 0
        call add_face(i, -1, row%j, 0, -1, along_x, tested, inflow, warmth)
        call add_face(i, 1, row%j, 0, 1, along_x, tested, inflow, warmth)
        call add_face(i, 0, row%j - y, 0, -row%y, along_y, tested, inflow, warmth)
        call add_face(i, 0, row%j + y, 0, row%y, along_y, tested, inflow, warmth)
        call add_face(i, 0, row%j, -1, -row%z, 1 - row%parts(1), tested, inflow, warmth)
        call add_face(i, 0, row%j, 1, row%z, 1 - row%parts(2), tested, inflow, warmth)
        gains(i) = merge(inflow, inflow/2, tested)
        if (carries) carried(i) = warmth/merge(2, 4, tested)
      end do
    end subroutine sum_span

    !> That to the cell a `step` on, whose laws are `shift` cells along the row `other` of the plane `turn`.
    pure subroutine add_face(i, shift, other, turn, step, width, tested, inflow, warmth)
      integer, value, intent(in) :: i, shift, other, turn, step
      real(wp), value, intent(in) :: width
      logical, value, intent(in) :: tested
      real(wp), intent(inout) :: inflow, warmth
      real(wp) :: own, beyond, entering

      own = marked(i, scalar, row%j, row%turns(0))
      beyond = marked(i + shift, scalar, other, row%turns(turn))
      entering = own + abs(beyond)
      if (tested) entering = width*on_face(own, beyond)
      entering = entering*(field(row%start + i + step) - field(row%start + i))
      inflow = inflow + entering
      if (carries) warmth = warmth + entering*(temperature(row%start + i + step) - temperature(row%start + i))
    end subroutine add_face

  end subroutine sum_faces

end module diffusion
