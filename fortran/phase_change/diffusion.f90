!> Diffusion within a phase, through every face that does not join two cells of the band.
module diffusion
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: delayed_rows, joint_span, next_axis, row_start, strides
  use bulk_faces, only: evaluate_laws, on_face
  use mixture, only: heat_capacity_excess_law, heat_capacity_law, phase, phase_of, phase_share, property_row
  implicit none (type, external)
  private
  public :: diffuse

contains

  !>   m dY/dt = div(rho D grad(Y))
  !>   m c_p dT/dt = div(k grad(T)) + rho D (c_pv - c_pg) grad(T).grad(Y) + (m/rho) dp_th/dt
  !>
  !> in the phase's `spans`, with `factor` = dt/spacing^2 and `compression` the change of p_th. A liquid has no Y.
  !> On a `sheared` lower or upper side the ghost cells are shifted by whole cells, and the `part` of each face meets
  !> the next one. That interpolation diffuses along x, which the faces along x make up for.
  !> The gradients are those of the `predicted` fields, or the present ones if those have one element.
  pure subroutine diffuse(cells, spans, slots, fraction, constants, table, factor, compression, energy, sheared, &
                          part, predicted_temperature, predicted_vapour, mass, temperature, vapour, largest_diffusivity)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: spans(:, :, :), slots(:), sheared(:)
    real(real64), contiguous, intent(in) :: fraction(:), constants(:), table(:, :, :), mass(:)
    real(real64), contiguous, intent(in) :: predicted_temperature(:), predicted_vapour(:)
    real(real64), intent(in) :: factor, compression, part
    logical, intent(in) :: energy
    real(real64), contiguous, intent(inout) :: temperature(:), vapour(:)
    real(real64), intent(out) :: largest_diffusivity
    type(phase) :: matter
    type(delayed_rows) :: new_temperature, new_vapour
    ! On three planes in turn.
    real(real64), allocatable :: laws(:, :, :, :)
    real(real64), dimension(cells(1)) :: capacity, excess, largest
    real(real64) :: gains(cells(1), 3), parts(2), heated
    integer :: span(2), j, k, here

    matter = phase_of(constants)
    heated = merge(1, 0, energy)
    allocate (laws(0:cells(1) + 1, 3, 0:cells(2) + 1, 0:2))
    largest = 0
    excess = 0
    do k = 0, 1
      do j = 0, cells(2) + 1
        call find_laws(j, k, laws)
      end do
    end do
    do k = 1, cells(3)
      here = modulo(k, 3)
      parts = part*sheared*merge(1, 0, [k == 1, k == cells(3)])
      call find_laws(0, k + 1, laws)
      call find_laws(cells(2) + 1, k + 1, laws)
      do j = 1, cells(2)
        call find_laws(j, k + 1, laws)
        span = spans(:, j, k)
        if (span(2) > 0) call renew_row(gains, capacity, excess, largest)
        call new_temperature%put(cells, temperature, j, k, span(1), gains(span(1):span(2), 1))
        if (matter%sense < 0) call new_vapour%put(cells, vapour, j, k, span(1), gains(span(1):span(2), 2))
      end do
    end do
    call new_temperature%finish(cells, temperature)
    call new_vapour%finish(cells, vapour)
    largest_diffusivity = maxval(largest)

  contains

    pure subroutine find_laws(j, k, laws)
      integer, intent(in) :: j, k
      real(real64), contiguous, intent(inout) :: laws(0:, :, 0:, 0:)
      integer :: span(2)

      span = joint_span(spans, [j, k] - 1, [j, k] + 1)
      if (span(2) == 0 .or. (cells(2) == 1 .and. j /= 1)) return
      call evaluate_laws(matter, table, row_start(cells, j, k), span(1) - 1, span(2) + 1, slots, fraction, &
                         temperature, vapour, laws(:, :, j, modulo(k, 3)))
    end subroutine find_laws

    !> Leaves the new T and Y in the first two columns of `gains`.
    pure subroutine renew_row(gains, capacity, excess, largest)
      real(real64), contiguous, intent(inout) :: gains(:, :), capacity(:), excess(:), largest(:)
      real(real64) :: held, volume, conduction, diffusion
      integer :: i, m, row, first, last

      row = row_start(cells, j, k)
      first = row + span(1)
      last = row + span(2)
      if (size(predicted_temperature) > 1) then
        call sum_faces(cells, j, k, span, parts, predicted_temperature, predicted_vapour, laws, gains)
        do i = span(1), span(2)
          gains(i, 3) = gains(i, 3) + gains(i, 2)*(predicted_temperature(row + i) - temperature(row + i))
        end do
      else
        call sum_faces(cells, j, k, span, parts, temperature, vapour, laws, gains)
      end if
      call property_row(matter, table, heat_capacity_law, temperature(first:last), vapour(first:last), &
                        capacity(span(1):span(2)))
      if (abs(matter%heat_capacity_excess) > 0) then
        call property_row(matter, table, heat_capacity_excess_law, temperature(first:last), vapour(first:last), &
                          excess(span(1):span(2)))
      end if
      do i = span(1), span(2)
        m = row + i
        held = max(mass(m), 1.0e-100_real64)
        volume = 1/laws(i, 3, j, here)
        gains(i, 2) = factor*gains(i, 2)
        gains(i, 1) = temperature(m) + heated*(factor*(gains(i, 1) + excess(i)*gains(i, 3)) &
                                               + compression*max(mass(m), 0.0_real64)*volume) &
                      /(held*capacity(i) + excess(i)*gains(i, 2))
        gains(i, 2) = vapour(m) + gains(i, 2)/held
        conduction = heated*abs(laws(i, 1, j, here))/capacity(i)
        diffusion = max(conduction, abs(laws(i, 2, j, here)))*volume
        largest(i) = max(largest(i), merge(diffusion, 0.0_real64, phase_share(matter%sense, fraction(m)) >= 0.5_real64))
      end do
    end subroutine renew_row

  end subroutine diffuse

  !> What a `span` of a row gains of heat, of vapour, and of vapour times its temperature above the cell's.
  !> `parts` are those of its lower and upper faces that meet the next cell along x.
  pure subroutine sum_faces(cells, j, k, span, parts, temperature, vapour, laws, gains)
    integer, intent(in) :: cells(3), j, k, span(2)
    real(real64), intent(in) :: parts(2)
    real(real64), contiguous, intent(in) :: temperature(:), vapour(:), laws(0:, :, 0:, 0:)
    real(real64), contiguous, intent(inout) :: gains(:, :)
    real(real64) :: heat, inflow, carried, along_x, along_y
    integer :: stride(3), row, i, y, below, here, above

    stride = strides(cells)
    row = row_start(cells, j, k)
    y = 2 - next_axis(cells)
    below = modulo(k - 1, 3)
    here = modulo(k, 3)
    above = modulo(k + 1, 3)
    along_x = 1 - sum(parts*(1 - parts))/2
    along_y = y
    !GCC$ ivdep
    do i = span(1), span(2)
      heat = 0
      inflow = 0
      carried = 0
      call add_face(i, -1, j, here, -1, along_x, heat, inflow, carried)
      call add_face(i, 1, j, here, 1, along_x, heat, inflow, carried)
      call add_face(i, 0, j - y, here, -y*stride(2), along_y, heat, inflow, carried)
      call add_face(i, 0, j + y, here, y*stride(2), along_y, heat, inflow, carried)
      call add_face(i, 0, j, below, -stride(3), 1 - parts(1), heat, inflow, carried)
      call add_face(i, 0, j, above, stride(3), 1 - parts(2), heat, inflow, carried)
      gains(i, 1) = heat
      gains(i, 2) = inflow
      gains(i, 3) = carried/2
    end do
    if (all(parts <= 0)) return
    do i = span(1), span(2)
      carried = 0
      call add_face(i, 1, j, below, 1 - stride(3), parts(1), gains(i, 1), gains(i, 2), carried)
      call add_face(i, -1, j, above, stride(3) - 1, parts(2), gains(i, 1), gains(i, 2), carried)
      gains(i, 3) = gains(i, 3) + carried/2
    end do

  contains

    !> That to the cell a `step` on, whose laws are `shift` cells along the row `other` of the plane `turn`.
    pure subroutine add_face(i, shift, other, turn, step, width, heat, inflow, carried)
      integer, value, intent(in) :: i, shift, other, turn, step
      real(real64), value, intent(in) :: width
      real(real64), intent(inout) :: heat, inflow, carried
      real(real64) :: rise, entering

      rise = temperature(row + i + step) - temperature(row + i)
      entering = width*on_face(laws(i, 2, j, here), laws(i + shift, 2, other, turn)) &
                 *(vapour(row + i + step) - vapour(row + i))
      heat = heat + width*on_face(laws(i, 1, j, here), laws(i + shift, 1, other, turn))*rise
      inflow = inflow + entering
      carried = carried + entering*rise
    end subroutine add_face

  end subroutine sum_faces

end module diffusion
